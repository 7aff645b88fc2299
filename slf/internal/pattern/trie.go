package pattern

// A label is a byte of text, or turn.
type label uint16

// turn ends one stretch of a path and starts the next.
const turn label = 256

// A trie is its nodes, of which the first is the root. No link leads there, so zero means no node.
type trie []node

type node struct {
	child, sibling int32
	list           int32 // of the wildcards whose paths end here; list zero is empty
	label          label
}

// step returns the child of a node that has the label, or zero.
func (t trie) step(at int32, l label) int32 {
	child := t[at].child
	for child != 0 && t[child].label != l {
		child = t[child].sibling
	}
	return child
}

// grow is step, but makes a child that is missing.
func (t *trie) grow(at int32, l label) int32 {
	child := t.step(at, l)
	if child == 0 {
		child = int32(len(*t))
		*t = append(*t, node{sibling: (*t)[at].child, label: l})
		(*t)[at].child = child
	}
	return child
}

func (t *trie) growForward(at int32, text string) int32 {
	for i := range len(text) {
		at = t.grow(at, label(text[i]))
	}
	return at
}

func (t *trie) growBackward(at int32, text string) int32 {
	for i := len(text) - 1; i >= 0; i-- {
		at = t.grow(at, label(text[i]))
	}
	return at
}
