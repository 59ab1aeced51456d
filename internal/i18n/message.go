package i18n

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A pattern recognises text that was made from one format of the catalog.
type pattern struct {
	match      *regexp.Regexp
	literal    int // how much of the format is fixed text
	translated string
}

var verb = regexp.MustCompile(`%(?:\[(\d+)\])?[-+#0-9.]*[a-zA-Z]`)

// Shorter formats, such as "%s of %s", would match sentences that have nothing to do with them.
const minLiteral = 14

// Message translates text whose arguments are already filled in, such as an error or a finding
// that was stored in English. Text that matches no format of the catalog stays as it is.
func Message(ctx context.Context, text string) string {
	if Of(ctx) == English {
		return text
	}
	if translated := translate(ctx, text); translated != text {
		return translated
	}
	for _, p := range chinese().patterns {
		if args := p.match.FindStringSubmatch(text); args != nil {
			return p.fill(args)
		}
	}
	return text
}

func (p pattern) fill(args []string) string {
	n := 0
	return verb.ReplaceAllStringFunc(p.translated, func(v string) string {
		n++
		if index, err := strconv.Atoi(verb.FindStringSubmatch(v)[1]); err == nil {
			n = index
		}
		if n >= len(args) {
			return ""
		}
		return args[n]
	})
}

func patternsOf(texts map[string]string) []pattern {
	var patterns []pattern
	for format, translated := range texts {
		parts := verb.Split(format, -1)
		literal := len(strings.Join(parts, ""))
		if len(parts) == 1 || literal < minLiteral {
			continue
		}
		for i, part := range parts {
			parts[i] = regexp.QuoteMeta(part)
		}
		patterns = append(patterns, pattern{regexp.MustCompile(`(?s)^` + strings.Join(parts, `(.*?)`) + `$`), literal, translated})
	}
	slices.SortFunc(patterns, func(a, b pattern) int {
		return cmp.Or(b.literal-a.literal, strings.Compare(a.translated, b.translated))
	})
	return patterns
}
