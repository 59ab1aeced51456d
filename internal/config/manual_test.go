package config

import (
	"encoding"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
)

var manualRow = regexp.MustCompile("(?m)^\\| `([^`]+)` \\|([^|]*)\\|")

// collectKeys maps every key below a type to the default that the manual must give for it.
func collectKeys(keys map[string]string, path string, of reflect.Type, tag reflect.StructTag) {
	isSection := func(t reflect.Type) bool {
		return t.Kind() == reflect.Struct && !reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
	}
	switch {
	case of.Kind() == reflect.Pointer:
		collectKeys(keys, path, of.Elem(), tag)
	case of.Kind() == reflect.Slice && isSection(of.Elem()):
		collectKeys(keys, path+"[]", of.Elem(), "")
	case of.Kind() == reflect.Map && isSection(of.Elem()):
		collectKeys(keys, path+".NAME", of.Elem(), "")
	case isSection(of):
		fields, names := fieldsOf(of)
		for i, field := range fields {
			collectKeys(keys, join(path, names[i]), field.Type, field.Tag)
		}
	case has(tag, "required"):
		keys[path] = "required"
	default:
		keys[path] = tag.Get("default")
	}
}

func TestTheManualListsEveryKeyWithItsDefault(t *testing.T) {
	manual, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	listed, keys := map[string]string{}, map[string]string{}
	for _, row := range manualRow.FindAllStringSubmatch(string(manual), -1) {
		listed[row[1]] = strings.TrimSpace(strings.NewReplacer("`", "", ",", "").Replace(row[2]))
	}
	collectKeys(keys, "", reflect.TypeFor[Config](), "")
	equal(t, "the keys and defaults in docs/configuration.md", listed, keys)
}
