package config

import (
	"encoding"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
)

func (b binder) scalar(text string, target reflect.Value, tag reflect.StructTag) error {
	if strings.TrimSpace(text) == "" {
		fallback, ok := tag.Lookup("default")
		if !ok && target.Kind() == reflect.String && tag.Get("oneof") == "" {
			return nil
		}
		text = fallback
	}
	if custom, ok := target.Addr().Interface().(encoding.TextUnmarshaler); ok {
		return custom.UnmarshalText([]byte(text))
	}
	switch {
	case target.Kind() == reflect.String:
		value, err := b.text(text, tag)
		target.SetString(value)
		return err
	case target.Kind() == reflect.Bool:
		value, err := parseBool(text)
		target.SetBool(value)
		return err
	case target.Type() == reflect.TypeFor[time.Duration]():
		value, err := bounded(text, tag, ParseDuration)
		target.SetInt(int64(value))
		return err
	case target.CanFloat():
		value, err := bounded(text, tag, ParseFraction)
		target.SetFloat(value)
		return err
	case target.CanInt(), target.CanUint():
		return setInteger(text, target, tag)
	}
	return fmt.Errorf("cannot set a field of type %s", target.Type())
}

func setInteger(text string, target reflect.Value, tag reflect.StructTag) error {
	value, err := bounded(text, tag, ParseInteger)
	switch {
	case err != nil:
		return err
	case target.CanInt() && !target.OverflowInt(value):
		target.SetInt(value)
	case target.CanUint() && value >= 0 && !target.OverflowUint(uint64(value)):
		target.SetUint(uint64(value))
	default:
		return invalid("%s is out of range", text)
	}
	return nil
}

func bounded[T int64 | float64 | time.Duration](text string, tag reflect.StructTag, parse func(string) (T, error)) (T, error) {
	value, err := parse(text)
	if err != nil {
		return 0, err
	}
	if least, err := parse(tag.Get("min")); err == nil && value < least {
		return 0, invalid("must be at least %s", tag.Get("min"))
	}
	if most, err := parse(tag.Get("max")); err == nil && value > most {
		return 0, invalid("must be at most %s", tag.Get("max"))
	}
	return value, nil
}

func (b binder) text(text string, tag reflect.StructTag) (string, error) {
	switch allowed := strings.Fields(tag.Get("oneof")); {
	case len(allowed) > 0:
		at := slices.IndexFunc(allowed, func(word string) bool { return strings.EqualFold(word, strings.TrimSpace(text)) })
		if at < 0 {
			return "", invalid("%q is not one of %s", text, strings.Join(allowed, ", "))
		}
		return allowed[at], nil
	case has(tag, "path"):
		return b.absolute(text), nil
	case has(tag, "postgres"):
		return PostgresURL(text)
	case has(tag, "address"):
		_, port, err := net.SplitHostPort(strings.TrimSpace(text))
		if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
			return "", invalid("%q is not a host and port, such as 127.0.0.1:8080", text)
		}
		return strings.TrimSpace(text), nil
	}
	return text, nil
}

func (b binder) absolute(path string) string {
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(b.dir, path)
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, invalid("%q is neither true nor false", text)
}
