package config

import (
	"bytes"
	"os"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxBytes = 1 << 20

// decodeText turns a file as editors save it into UTF-8 with Unix line ends.
func decodeText(data []byte) (string, error) {
	if len(data) > maxBytes {
		return "", invalid("the configuration is larger than 1 MiB")
	}
	var unmarked transform.Transformer = transform.Nop
	switch {
	case len(data) >= 2 && data[0] == 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	case len(data) >= 2 && data[1] == 0:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	data, _, err := transform.Bytes(unicode.BOMOverride(unmarked), data)
	if err != nil {
		return "", invalid("cannot decode the configuration (%w); save it as UTF-8", err)
	}
	data = bytes.TrimSuffix(data, []byte{0x1a})
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data))
	if at := strings.IndexFunc(text, unreadable); at >= 0 {
		return "", invalid("line %d: this is not UTF-8 or UTF-16 text; save the file as UTF-8", 1+strings.Count(text[:at], "\n"))
	}
	return text, nil
}

func unreadable(r rune) bool {
	return r == utf8.RuneError || r == maskOpen || r == maskClose || r < ' ' && r != '\n' && r != '\t'
}

// The braces of ${VAR} are hidden from the YAML parser behind two noncharacters,
// so that a variable also works unquoted inside {…} and […].
const (
	maskOpen  = '\ufdd0'
	maskClose = '\ufdd1'
)

var (
	variable = regexp.MustCompile(`\$?\$\{([A-Za-z_]\w*)(:-[^}\n]*)?\}`)
	unmasker = strings.NewReplacer(string(maskOpen), "{", string(maskClose), "}")
)

func mask(text string) string {
	return variable.ReplaceAllStringFunc(text, strings.NewReplacer("{", string(maskOpen), "}", string(maskClose)).Replace)
}

// expand fills in ${VAR} and ${VAR:-default}; $${VAR} stands for itself.
// It runs on parsed values, so a variable's content is never read as YAML.
func expand(value string) (string, error) {
	var err error
	expanded := variable.ReplaceAllStringFunc(value, func(match string) string {
		if strings.HasPrefix(match, "$$") {
			return match[1:]
		}
		parts := variable.FindStringSubmatch(match)
		content, set := os.LookupEnv(parts[1])
		if fallback, ok := strings.CutPrefix(parts[2], ":-"); ok && content == "" {
			return fallback
		}
		if !set && err == nil {
			err = invalid("the environment variable %[1]s is not set; set it, or write ${%[1]s:-default}", parts[1])
		}
		return content
	})
	return expanded, err
}
