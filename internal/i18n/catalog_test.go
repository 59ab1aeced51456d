package i18n

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// textArgument says which argument of each translating function is the text.
var textArgument = map[string]int{"T": 1, "tr": 1, "N": 3}

// consoleTexts finds the literal texts that the console's code translates.
func consoleTexts(t *testing.T) map[string]token.Position {
	t.Helper()
	texts, files := map[string]token.Position{}, token.NewFileSet()
	collect := func(node ast.Node) bool {
		call, ok := node.(*ast.CallExpr)
		if !ok {
			return true
		}
		name, _ := call.Fun.(*ast.Ident)
		if selector, ok := call.Fun.(*ast.SelectorExpr); ok {
			name = selector.Sel
		}
		if i, ok := textArgument[name.String()]; ok && i < len(call.Args) {
			if literal, ok := call.Args[i].(*ast.BasicLit); ok {
				text, _ := strconv.Unquote(literal.Value)
				texts[text] = files.Position(literal.Pos())
			}
		}
		return true
	}
	for _, dir := range []string{"../../views", "../../web", "."} {
		err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
			if err == nil {
				ast.Inspect(file, collect)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return texts
}

func TestEveryTextOfTheConsoleHasItsChinese(t *testing.T) {
	catalog, err := readCatalogs()
	if err != nil {
		t.Fatal(err)
	}
	texts := consoleTexts(t)
	if _, ok := texts["Sign in"]; !ok {
		t.Fatal("the console's texts were not found")
	}
	for text, at := range texts {
		if catalog[text] == "" {
			t.Errorf("%s: add %q to a file in internal/i18n/zh", filepath.Base(at.Filename), text)
		}
	}
}

// verbsOf lists which argument each verb takes, and as what: 1s, 2d.
func verbsOf(format string) (verbs []string) {
	n := 0
	for _, match := range verb.FindAllStringSubmatch(strings.ReplaceAll(format, "%%", ""), -1) {
		if n++; match[1] != "" {
			n, _ = strconv.Atoi(match[1])
		}
		verbs = append(verbs, strconv.Itoa(n)+match[0][len(match[0])-1:])
	}
	slices.Sort(verbs)
	return slices.Compact(verbs)
}

func TestTranslationsTakeTheSameArguments(t *testing.T) {
	catalog, err := readCatalogs()
	if err != nil {
		t.Fatal(err)
	}
	for english, chinese := range catalog {
		if !slices.Equal(verbsOf(english), verbsOf(chinese)) {
			t.Errorf("%q and %q differ in their verbs", english, chinese)
		}
	}
}
