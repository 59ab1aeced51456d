package config

import (
	"errors"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

const (
	maxDepth = 32
	maxNodes = 100_000
)

type shape int

const (
	absent shape = iota
	scalar
	list
	mapping
)

// node is a YAML value with its aliases resolved and its scalars still text:
// the field it lands in decides whether 010 is a number.
type node struct {
	shape    shape
	line     int
	key      string // within a mapping
	text     string
	children []node
	size     int // counting every use of an alias
}

func (n node) child(key string) (node, bool) {
	at := slices.IndexFunc(n.children, func(c node) bool { return c.key == key })
	if at < 0 {
		return node{line: n.line}, false
	}
	return n.children[at], true
}

// lineOf returns the line of a path such as servers[1].name, or of as much of it as exists.
func (n node) lineOf(path string) int {
	for _, key := range strings.FieldsFunc(path, func(r rune) bool { return r == '.' || r == '[' || r == ']' }) {
		n, _ = n.child(key)
	}
	return n.line
}

func parseYAML(text string) (node, error) {
	tokens := lexer.Tokenize(mask(text))
	if err := checkNesting(tokens); err != nil {
		return node{}, err
	}
	file, err := parser.Parse(tokens, 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok && syntax.GetToken() != nil {
		// The library's own text quotes the lines nearby, which may hold a password.
		return node{}, syntaxError(text, syntax.GetToken().Position.Line, syntax.GetMessage())
	} else if err != nil {
		return node{}, invalid("this is not valid YAML: %w", err)
	}
	root := node{line: 1}
	for _, doc := range file.Docs {
		n, err := anchors{}.convert(doc.Body, 0)
		switch {
		case err != nil:
			return node{}, err
		case n.shape != absent && root.shape != absent:
			return node{}, invalid("line %d: a second YAML document starts here; keep one", n.line)
		case n.shape != absent:
			root = n
		}
	}
	return root, nil
}

// syntaxError names what pasting and input methods leave in a file, and the eye cannot tell from a space or a colon.
func syntaxError(text string, line int, message string) error {
	lines := strings.Split(text, "\n")
	// The parser often notices a line late.
	for i := max(line-2, 0); i < min(line, len(lines)); i++ {
		key, value, _ := strings.Cut(lines[i], ":")
		switch {
		case strings.HasPrefix(strings.TrimSpace(key), "#"):
		case strings.HasPrefix(strings.TrimLeft(key, " "), "\t"):
			return invalid("line %d: YAML is indented with spaces; replace the tab", i+1)
		case strings.ContainsAny(key, "\u00a0\u3000"), strings.HasPrefix(value, "\u00a0"), strings.HasPrefix(value, "\u3000"):
			return invalid("line %d: this has a no-break or full-width space; type an ordinary one", i+1)
		case strings.Contains(key, "："):
			return invalid("line %d: this has a full-width colon; type an ordinary one, and a space", i+1)
		}
	}
	return invalid("line %d: this is not valid YAML: %s", line, message)
}

// checkNesting runs before the parser, whose work grows with the square of the depth.
func checkNesting(tokens token.Tokens) error {
	if len(tokens) > maxNodes {
		return invalid("the configuration has more than %d keys, values and marks", maxNodes)
	}
	depth, dashes := 0, 0
	for _, t := range tokens {
		switch t.Indicator {
		case token.BlockStructureIndicator, token.NodePropertyIndicator:
			dashes++
		default:
			dashes = 0
		}
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			depth++
		case token.SequenceEndType, token.MappingEndType:
			depth--
		}
		if depth+dashes > maxDepth {
			return tooDeep(t.Position.Line)
		}
	}
	return nil
}

func tooDeep(line int) error {
	return invalid("line %d: values are nested more than %d deep", line, maxDepth)
}
