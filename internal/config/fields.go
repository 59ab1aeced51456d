package config

import (
	"reflect"
	"slices"
	"strings"
)

// fieldsOf returns the fields of a section that the file may set, and their keys.
func fieldsOf(section reflect.Type) (fields []reflect.StructField, keys []string) {
	for _, field := range reflect.VisibleFields(section) {
		if key, _, _ := strings.Cut(field.Tag.Get("yaml"), ","); key != "" && key != "-" {
			fields, keys = append(fields, field), append(keys, key)
		}
	}
	return fields, keys
}

func has(tag reflect.StructTag, option string) bool {
	return slices.Contains(strings.Split(tag.Get("config"), ","), option)
}

// elementTag passes a collection's checks on to its elements, but not its default.
func elementTag(tag reflect.StructTag) reflect.StructTag {
	return reflect.StructTag(strings.Replace(string(tag), `default:"`, `whole:"`, 1))
}

func isEmpty(value reflect.Value) bool {
	kind := value.Kind()
	return (kind == reflect.String || kind == reflect.Slice || kind == reflect.Map) && value.Len() == 0
}

func unknownKey(key string, known []string) error {
	plain := strings.ReplaceAll(strings.ToLower(key), "-", "_")
	nearest := slices.MinFunc(known, func(a, b string) int { return distance(plain, a) - distance(plain, b) })
	if distance(plain, nearest) <= min(2, len(nearest)/2) {
		return invalid("unknown key %q; did you mean %s?", key, nearest)
	}
	return invalid("unknown key %q; the keys here are %s", key, strings.Join(known, ", "))
}

// distance counts the edits that turn a into b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
