package config

import (
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

var (
	grouped     = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}([,_' ]\d{3})+(\.\d+)?$`)
	dotGrouped  = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(\.\d{3})+$`)
	decimal     = regexp.MustCompile(`^[+-]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})(e[+-]?\d{1,2})?$`)
	sizePattern = regexp.MustCompile(`^(.*?) ?([kmgt]i?)?b?$`)
	ungroup     = strings.NewReplacer(",", "", "_", "", "'", "", " ", "")
)

// plain folds case, full-width characters and unusual spaces.
func plain(text string) string {
	return strings.ToLower(strings.TrimSpace(norm.NFKC.String(text)))
}

func parseNumber(text string) (*big.Rat, bool) {
	if text = plain(text); grouped.MatchString(text) {
		text = ungroup.Replace(text)
	}
	if !decimal.MatchString(text) {
		return nil, false
	}
	return new(big.Rat).SetString(text)
}

// ParseInteger reads a whole number as people write one: 1000, 1,000, 1_000, 1e3.
func ParseInteger(text string) (int64, error) {
	number, ok := parseNumber(text)
	switch {
	case dotGrouped.MatchString(plain(text)):
		return 0, invalid("the dot in %q could mark thousands or decimals; write the number without it", text)
	case !ok || !number.IsInt():
		return 0, invalid("%q is not a whole number", text)
	case !number.Num().IsInt64():
		return 0, invalid("%s is too large", text)
	}
	return number.Num().Int64(), nil
}

// ParseFraction reads a number that may have decimals or be a percentage: 0.85, 85%.
func ParseFraction(text string) (float64, error) {
	digits, percent := strings.CutSuffix(plain(text), "%")
	number, ok := parseNumber(digits)
	if !ok {
		return 0, invalid("%q is not a number, such as 0.85 or 85%%", text)
	}
	if percent {
		number.Quo(number, big.NewRat(100, 1))
	}
	value, _ := number.Float64()
	return value, nil
}

// Bytes is a size, written as 4096, 512MB or 1.5 GiB. As in PostgreSQL, every unit is 1024 of the one before.
type Bytes int64

// UnmarshalText reads a size.
func (b *Bytes) UnmarshalText(text []byte) error {
	parts := sizePattern.FindStringSubmatch(plain(string(text)))
	if parts == nil {
		parts = make([]string, 3)
	}
	number, ok := parseNumber(parts[1])
	if !ok || number.Sign() < 0 {
		return invalid("%s is not a size, such as 512MB", strconv.Quote(string(text)))
	}
	if parts[2] != "" {
		number.Mul(number, big.NewRat(1<<(10*(1+strings.IndexByte("kmgt", parts[2][0]))), 1))
	}
	whole := new(big.Int).Quo(number.Num(), number.Denom())
	if !whole.IsInt64() {
		return invalid("%s is too large", text)
	}
	*b = Bytes(whole.Int64())
	return nil
}
