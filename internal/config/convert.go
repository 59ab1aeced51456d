package config

import (
	"strconv"

	"github.com/goccy/go-yaml/ast"
)

// anchors holds the values that aliases may name.
type anchors map[string]node

func (a anchors) convert(source ast.Node, depth int) (node, error) {
	if source == nil || source.GetToken() == nil {
		return node{}, nil
	}
	n := node{line: source.GetToken().Position.Line, size: 1}
	if depth > maxDepth {
		return n, tooDeep(n.line)
	}
	switch source := source.(type) {
	case *ast.NullNode, *ast.CommentGroupNode, *ast.DirectiveNode:
		return n, nil
	case *ast.MappingNode:
		return a.mapping(n, source.Values, depth)
	case *ast.MappingValueNode:
		return a.mapping(n, []*ast.MappingValueNode{source}, depth)
	case *ast.SequenceNode:
		return a.list(n, source.Values, depth)
	case *ast.MappingKeyNode:
		return a.convert(source.Value, depth+1)
	case *ast.TagNode:
		return a.convert(source.Value, depth+1)
	case *ast.LiteralNode:
		return a.convert(source.Value, depth)
	case *ast.AnchorNode:
		value, err := a.convert(source.Value, depth+1)
		a[source.Name.GetToken().Value] = value
		return value, err
	case *ast.AliasNode:
		value, ok := a[source.Value.GetToken().Value]
		if !ok {
			return n, invalid("line %d: no anchor above has this name; quote a value that starts with *", n.line)
		}
		return value, nil
	}
	n.shape, n.text = scalar, unmasker.Replace(source.GetToken().Value)
	return n, nil
}

func (a anchors) list(n node, items []ast.Node, depth int) (node, error) {
	n.shape = list
	for i, source := range items {
		item, err := a.convert(source, depth+1)
		if err != nil {
			return n, err
		}
		item.key = strconv.Itoa(i)
		if err := n.add(item); err != nil {
			return n, err
		}
	}
	return n, nil
}

func (a anchors) mapping(n node, pairs []*ast.MappingValueNode, depth int) (node, error) {
	n.shape = mapping
	var own, merged []node
	for _, pair := range pairs {
		key, err := a.convert(pair.Key, depth+1)
		if err != nil {
			return n, err
		}
		value, err := a.convert(pair.Value, depth+1)
		switch {
		case err != nil:
			return n, err
		case !pair.Key.IsMergeKey():
			value.key, value.line = key.text, key.line
			own = append(own, value)
		case value.shape == list:
			for _, item := range value.children {
				merged = append(merged, item.children...)
			}
		default:
			merged = append(merged, value.children...)
		}
	}
	seen := map[string]bool{}
	for _, child := range append(own, merged...) {
		if seen[child.key] {
			continue
		}
		seen[child.key] = true
		if err := n.add(child); err != nil {
			return n, err
		}
	}
	return n, nil
}

func (n *node) add(child node) error {
	n.children = append(n.children, child)
	if n.size += child.size; n.size > maxNodes {
		return invalid("line %d: aliases expand to more than %d values", n.line, maxNodes)
	}
	return nil
}
