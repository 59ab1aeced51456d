package config

import (
	"encoding/binary"
	"net/url"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/jackc/pgx/v5/pgconn"
)

func inUTF16(order binary.AppendByteOrder, text string) (data []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	windows := strings.ReplaceAll(full, "\n", "\r\n")
	for name, data := range map[string][]byte{
		"byte-order mark":      []byte("\ufeff" + full),
		"CRLF":                 []byte(windows),
		"CR":                   []byte(strings.ReplaceAll(full, "\n", "\r")),
		"UTF-16LE":             inUTF16(binary.LittleEndian, "\ufeff"+windows),
		"UTF-16BE":             inUTF16(binary.BigEndian, "\ufeff"+full),
		"UTF-16 without mark":  inUTF16(binary.LittleEndian, full),
		"no final newline":     []byte(strings.TrimSpace(full)),
		"trailing spaces":      []byte(strings.ReplaceAll(full, "\n", "  \n")),
		"document marks":       []byte("---\n" + full + "...\n"),
		"DOS end-of-file mark": []byte(windows + "\x1a"),
	} {
		cfg, err := Parse(data, "/etc/rehome")
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		equal(t, name, cfg, parse(t, full))
	}
}

func TestLookalikesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"listen:\u00a0a:1\n" + minimal:          "line 1: this has a no-break",
		"listen：a\n" + minimal:                  "line 1: this has a full-width colon",
		strings.ReplaceAll(minimal, "  ", "\t"): "line 2: YAML is indented with spaces",
	} {
		if _, err := Parse([]byte(text), "/"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

// spellings checks that each text parses to its value, and that the refused ones do not parse.
func spellings[T comparable](t *testing.T, parse func(string) (T, error), read map[string]T, refused ...string) {
	t.Helper()
	for text, want := range read {
		if got, err := parse(text); got != want || err != nil {
			t.Errorf("%q gave %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range refused {
		if got, err := parse(text); err == nil {
			t.Errorf("%q gave %v, want a refusal", text, got)
		}
	}
}

func parseBytes(text string) (size Bytes, err error) {
	err = size.UnmarshalText([]byte(text))
	return size, err
}

func TestValuesAsPeopleWriteThem(t *testing.T) {
	const long = 90 * time.Minute
	spellings(t, ParseDuration, map[string]time.Duration{
		"1h30m": long, "1.5h": long, "90 Minutes": long, "1 hour, 30 min": long, "PT1H30M": long, "01:30:00": long, "９０分钟": long,
		"7d": 168 * time.Hour, "P1W": 168 * time.Hour, "0": 0,
	}, "", "90", "-1h", "1,5h", "1 month", "P1M", "1h junk", "999999w")
	spellings(t, ParseInteger, map[string]int64{
		"1000": 1000, "1,000": 1000, "1_000": 1000, "1 000": 1000, "1\u00a0000": 1000, "1e3": 1000, "+1000": 1000, "１０００": 1000, "010": 10, "12.0": 12,
	}, "", "1.000", "1,5", "1.5", "0x10", "9223372036854775808", "NaN")
	spellings(t, ParseFraction, map[string]float64{"0.85": 0.85, ".85": 0.85, "85%": 0.85, "85 %": 0.85}, "", "0,85", "inf")
	spellings(t, parseBytes, map[string]Bytes{"4096": 4096, "512MB": 512 << 20, "512m": 512 << 20, "1.5 GiB": 3 << 29}, "", "MB", "-1k", "1PB", "1e30")
}

func TestAwkwardPasswordsSurviveBothForms(t *testing.T) {
	for _, password := range []string{"p@ss/w:rd", "a b", "it's", `back\slash`, "100%", "#?&=+", "密码"} {
		for _, text := range []string{
			"postgres://app:" + password + "@db:6432/shop?sslmode=disable",
			"postgresql://" + url.UserPassword("app", password).String() + "@db:6432/shop?sslmode=disable",
			"host=db port=6432 dbname=shop user=app sslmode=disable password='" + strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(password) + "'",
		} {
			converted, err := PostgresURL(text)
			if err != nil {
				t.Fatalf("%s: %v", text, err)
			}
			c, err := pgconn.ParseConfig(converted)
			if err != nil || c.Password != password || c.User != "app" || c.Host != "db" || c.Port != 6432 || c.Database != "shop" {
				t.Errorf("%s became %s (%v)", text, converted, err)
			}
		}
	}
}
