package i18n

import (
	"context"
	"fmt"
	"strconv"
	"time"
)

// Number groups the digits of n in threes, as both languages do.
func Number[I ~int | ~int32 | ~int64](n I) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Bytes writes a size in binary units.
func Bytes(n int64) string {
	if n < 1024 {
		return fmt.Sprintf("%d B", n)
	}
	size, units := float64(n)/1024, "KMGTPE"
	for size >= 1024 {
		size, units = size/1024, units[1:]
	}
	return fmt.Sprintf("%.1f %ciB", size, units[0])
}

// Duration writes d with the precision a person cares about: 12 ms, 3.4 s, 5 min 2 s, 2 d 4 h.
func Duration(ctx context.Context, d time.Duration) string {
	const day = 24 * time.Hour
	pair := func(large, small string, rest time.Duration) string {
		if rest == 0 {
			return large
		}
		return large + " " + small
	}
	d = max(d, 0)
	days, hours, minutes, seconds := T(ctx, "%d d", d/day), T(ctx, "%d h", d%day/time.Hour), T(ctx, "%d min", d%time.Hour/time.Minute), T(ctx, "%d s", d%time.Minute/time.Second)
	switch {
	case d < time.Second:
		return T(ctx, "%d ms", d.Milliseconds())
	case d < 10*time.Second:
		return T(ctx, "%.1f s", d.Seconds())
	case d < time.Minute:
		return seconds
	case d < time.Hour:
		return pair(minutes, seconds, d%time.Minute/time.Second)
	case d < 2*day:
		return pair(T(ctx, "%d h", d/time.Hour), minutes, d%time.Hour/time.Minute)
	}
	return pair(days, hours, d%day/time.Hour)
}
