package config

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/rehome-dev/rehome/internal/fault"
)

// validator is a section with rules that span its keys.
type validator interface{ validate() error }

// abbreviated is a section that may be written as the value of one of its keys.
type abbreviated interface {
	shorthand() (scalarKey, listKey string)
}

// binder fills a struct from the tree. It stands in for the YAML library's decoder
// so that every error names a line and a key, and never quotes the file.
type binder struct{ dir string }

func (b binder) bind(n node, target reflect.Value, path string, tag reflect.StructTag) error {
	if fallback, ok := tag.Lookup("default"); ok && n.shape == absent {
		n = defaultNode(fallback, n.line, target.Kind() == reflect.Slice)
	}
	_, textual := target.Addr().Interface().(encoding.TextUnmarshaler)
	switch kind := target.Kind(); {
	case kind == reflect.Struct && !textual:
		return b.section(n, target, path)
	case n.shape == absent:
		return nil
	case kind == reflect.Pointer:
		target.Set(reflect.New(target.Type().Elem()))
		return b.bind(n, target.Elem(), path, tag)
	case kind == reflect.Map && !textual:
		return b.table(n, target, path, tag)
	case kind == reflect.Slice && !textual:
		return b.list(n, target, path, tag)
	case n.shape != scalar:
		return at(n.line, path, invalid("expected a single value"))
	}
	text, err := expand(n.text)
	if err == nil {
		err = b.scalar(text, target, tag)
	}
	return at(n.line, path, err)
}

func defaultNode(text string, line int, isList bool) node {
	if !isList {
		return node{shape: scalar, line: line, text: text}
	}
	n := node{shape: list, line: line}
	for item := range strings.FieldsSeq(text) {
		n.children = append(n.children, node{shape: scalar, line: line, text: item})
	}
	return n
}

func (b binder) section(n node, target reflect.Value, path string) error {
	if short, ok := target.Addr().Interface().(abbreviated); ok && (n.shape == scalar || n.shape == list) {
		scalarKey, listKey := short.shorthand()
		n.key = map[shape]string{scalar: scalarKey, list: listKey}[n.shape]
		n = node{shape: mapping, line: n.line, children: []node{n}}
	}
	fields, keys := fieldsOf(target.Type())
	if n.shape != mapping && n.shape != absent {
		return at(n.line, path, invalid("expected keys (%s), each followed by a colon and a space", strings.Join(keys, ", ")))
	}
	for _, child := range n.children {
		if !slices.Contains(keys, child.key) {
			return at(child.line, path, unknownKey(child.key, keys))
		}
	}
	for i, field := range fields {
		child, _ := n.child(keys[i])
		value, where := target.FieldByIndex(field.Index), join(path, keys[i])
		required := has(field.Tag, "required")
		if required && child.shape == absent {
			return at(child.line, where, invalid("is required"))
		}
		if err := b.bind(child, value, where, field.Tag); err != nil {
			return err
		}
		if required && isEmpty(value) {
			return at(child.line, where, invalid("must not be empty"))
		}
	}
	return validate(n, target, path)
}

func validate(n node, target reflect.Value, path string) error {
	section, ok := target.Addr().Interface().(validator)
	if !ok {
		return nil
	}
	err := section.validate()
	if f, ok := errors.AsType[*fault.Error](err); ok && f.Field != "" {
		return at(n.lineOf(f.Field), join(path, f.Field), errors.New(f.Message))
	}
	return at(n.line, path, err)
}

func (b binder) table(n node, target reflect.Value, path string, tag reflect.StructTag) error {
	if n.shape != mapping {
		return at(n.line, path, invalid("expected names, each followed by a colon and its value"))
	}
	target.Set(reflect.MakeMap(target.Type()))
	for _, child := range n.children {
		value := reflect.New(target.Type().Elem()).Elem()
		if child.shape == absent && value.Kind() != reflect.Struct && value.Kind() != reflect.Slice {
			return at(child.line, join(path, child.key), invalid("needs a value"))
		}
		if err := b.bind(child, value, join(path, child.key), elementTag(tag)); err != nil {
			return err
		}
		target.SetMapIndex(reflect.ValueOf(child.key).Convert(target.Type().Key()), value)
	}
	return nil
}

func (b binder) list(n node, target reflect.Value, path string, tag reflect.StructTag) error {
	switch {
	case n.shape == scalar && has(tag, "command") && strings.Contains(n.text, " "):
		return at(n.line, path, invalid("write the program and each argument as items of a list, such as [bin/migrate, up]"))
	case n.shape == scalar && !has(tag, "command") && strings.Contains(n.text, ","):
		return at(n.line, path, invalid("write a list in brackets, such as [a, b]"))
	case n.shape == scalar:
		n.children = []node{n}
	case n.shape != list:
		return at(n.line, path, invalid("expected a list, such as [a, b]"))
	}
	target.Set(reflect.MakeSlice(target.Type(), len(n.children), len(n.children)))
	for i, child := range n.children {
		where := fmt.Sprintf("%s[%d]", path, i)
		if child.shape == absent {
			return at(child.line, where, invalid("needs a value"))
		}
		if err := b.bind(child, target.Index(i), where, elementTag(tag)); err != nil {
			return err
		}
	}
	if has(tag, "command") && target.Len() > 0 && strings.Contains(target.Index(0).String(), "/") {
		target.Index(0).SetString(b.absolute(target.Index(0).String()))
	}
	return nil
}

// at gives an error its line and key.
func at(line int, path string, err error) error {
	switch {
	case err == nil:
		return nil
	case path == "":
		return invalid("line %d: %w", line, err)
	}
	return invalid("line %d: %s: %w", line, path, err)
}

func join(path, key string) string { return strings.TrimPrefix(path+"."+key, ".") }
