package config

import (
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	durationPart = regexp.MustCompile(`^(\d+(?:\.\d+)?|\.\d+) *(\pL+)[ ,]*`)
	clock        = regexp.MustCompile(`^(\d+):([0-5]\d):([0-5]\d)$`)
	iso8601      = regexp.MustCompile(`^p((?:[\d.]+[wd])*)(?:t((?:[\d.]+[hms])+))?$`)
)

func durationUnit(name string) (time.Duration, bool) {
	switch name {
	case "ns":
		return time.Nanosecond, true
	case "us", "μs":
		return time.Microsecond, true
	case "ms", "msec", "millisecond", "milliseconds", "毫秒":
		return time.Millisecond, true
	case "s", "sec", "secs", "second", "seconds", "秒":
		return time.Second, true
	case "m", "min", "mins", "minute", "minutes", "分", "分钟":
		return time.Minute, true
	case "h", "hr", "hrs", "hour", "hours", "时", "小时":
		return time.Hour, true
	case "d", "day", "days", "天":
		return 24 * time.Hour, true
	case "w", "week", "weeks", "周":
		return 7 * 24 * time.Hour, true
	}
	return 0, false
}

// ParseDuration reads 24h, 1h30m, 7d, "90 minutes", PT24H and 01:30:00.
// A number without a unit is refused, zero aside, and so is a negative one.
func ParseDuration(text string) (time.Duration, error) {
	rest := clock.ReplaceAllString(plain(text), "${1}h${2}m${3}s")
	rest = iso8601.ReplaceAllString(rest, "$1$2")
	if rest == "0" {
		return 0, nil
	}
	total := new(big.Rat)
	for first := true; first || rest != ""; first = false {
		part := durationPart.FindStringSubmatch(rest)
		if part == nil {
			return 0, notDuration(text)
		}
		count, isNumber := parseNumber(part[1])
		unit, isUnit := durationUnit(part[2])
		if !isNumber || !isUnit {
			return 0, notDuration(text)
		}
		total.Add(total, count.Mul(count, big.NewRat(int64(unit), 1)))
		rest = strings.TrimPrefix(rest, part[0])
	}
	whole := new(big.Int).Quo(total.Num(), total.Denom())
	if !whole.IsInt64() {
		return 0, invalid("%s is too long", text)
	}
	return time.Duration(whole.Int64()), nil
}

func notDuration(text string) error {
	return invalid("%q is not a duration; write a number and a unit, such as 30s, 15m, 24h or 7d", text)
}

// FormatDuration writes d as a person would in the file: 7d, 36h, 1h30m.
func FormatDuration(d time.Duration) string {
	const day = 24 * time.Hour
	if d >= day && d%day == 0 {
		return strconv.FormatInt(int64(d/day), 10) + "d"
	}
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.String())
}
