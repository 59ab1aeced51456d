package config

import (
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rehome-dev/rehome/internal/fault"
)

func FuzzParse(f *testing.F) {
	for _, seed := range []string{minimal, full, "\xff\xfea\x00", "a: &a [*a]", "? [a]\n: !!x |\n b", "app: ${A:-b}", strings.Repeat("[", 100)} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		cfg, err := Parse(data, "/")
		if err != nil && fault.KindOf(err) != fault.Invalid {
			t.Fatalf("not a refusal that can be shown: %v", err)
		}
		if err == nil && (cfg.App.SharedURL == "" || cfg.App.Root.Table == "") {
			t.Fatalf("accepted without its required keys: %+v", cfg.App)
		}
	})
}

func FuzzParseDuration(f *testing.F) {
	for _, seed := range []string{"1h30m", "P1DT2H", "01:30:00", "90 分钟", ".5s", "1e9w"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := ParseDuration(text)
		if err != nil {
			return
		}
		if again, err := ParseDuration(FormatDuration(got)); got < 0 || again != got || err != nil {
			t.Fatalf("%q gave %v, which reads back as %v, %v", text, got, again, err)
		}
		// Go rounds each part's fraction by itself.
		if std, err := time.ParseDuration(text); err == nil && (std-got).Abs() > time.Duration(len(text)) {
			t.Fatalf("%q gave %v; Go reads %v", text, got, std)
		}
	})
}

func FuzzNumbers(f *testing.F) {
	for _, seed := range []string{"1,000", "-9223372036854775808", "1e18", "85%", "1.5 GiB", "１２"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := ParseInteger(text); err == nil {
			if std, err := strconv.ParseInt(text, 10, 64); err == nil && std != got {
				t.Fatalf("%q gave %d; Go reads %d", text, got, std)
			}
		}
		if got, err := ParseFraction(text); err == nil {
			if std, err := strconv.ParseFloat(text, 64); err == nil && std != got {
				t.Fatalf("%q gave %v; Go reads %v", text, got, std)
			}
		}
		if size, err := parseBytes(text); err == nil && size < 0 {
			t.Fatalf("%q gave the size %d", text, size)
		}
	})
}

func FuzzPostgresURL(f *testing.F) {
	for _, seed := range []string{"postgres://a:p@s/s@h:1/d?x=a@b", "jdbc:postgresql://[::1]/d", `host=/run user=a password='it\'s'`, "host=a,b port=1,2"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		converted, err := PostgresURL(text)
		if err != nil {
			return
		}
		if u, err := url.Parse(converted); err != nil || u.Scheme != "postgres" {
			t.Fatalf("%q became %q, which is no URL: %v", text, converted, err)
		}
	})
}
