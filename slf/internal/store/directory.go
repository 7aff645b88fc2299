package store

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"sort"
	"sync/atomic"
)

// A directory is a compact copy of one page of the tree of blocks: eight telling bytes of each key,
// and where the rest lies. bbolt's own search reads a whole key, from another cache line, at every
// step. This one reads nothing of the file but the block that it ends at.
//
// A page is copied when a lookup first needs it. What a directory finds is only a guess, until the
// block has proved that it covers the key.
type directory struct {
	slots    []slot
	children []atomic.Pointer[directory] // nil in a leaf
	page     uint64
	skip     int // the bytes that all keys which lead here have in common
}

type slot struct {
	head               uint64 // of the key, after skip
	at                 uint32 // the key's offset in the page; the value follows it
	keySize, valueSize uint16
}

// maxDepth is beyond any sound tree, and ends a search that damage has sent round in a circle.
const maxDepth = 16

// pages is the part of bbolt's map that a snapshot uses. Reading it can fault, and a damaged
// offset panics, so whoever does must [contain] that.
type pages struct {
	data []byte
	size uint64
}

// directory copies a page, or returns nil if it is not a sound one.
func (p pages) directory(id uint64, skip int) *directory {
	page, order := p.data[id*p.size:], binary.NativeEndian
	flags, count := order.Uint16(page[pageFlagsAt:]), order.Uint16(page[pageCountAt:])
	if order.Uint64(page) != id || flags != branchFlag && flags != leafFlag || count == 0 {
		return nil
	}
	d := &directory{slots: make([]slot, count), page: id, skip: skip}
	if flags == branchFlag {
		d.children = make([]atomic.Pointer[directory], count)
	}
	for i := range d.slots {
		s, at := &d.slots[i], pageHeaderSize+i*elementSize
		element := page[at:]
		if flags == leafFlag {
			element = element[leafFlagsSize:]
			s.valueSize = uint16(order.Uint32(element[elementValueSizeAt:]))
		}
		s.at, s.keySize = uint32(at)+order.Uint32(element), uint16(order.Uint32(element[elementKeySizeAt:]))
		s.head = headOf(p.key(d, i), skip)
	}
	return d
}

// headOf orders keys as their bytes from skip on do, or else ties.
func headOf(key []byte, skip int) uint64 {
	if len(key) >= skip+8 {
		return binary.BigEndian.Uint64(key[skip:])
	}
	var head uint64
	for i := skip; i < len(key); i++ {
		head |= uint64(key[i]) << (56 - 8*(i-skip))
	}
	return head
}

func (p pages) key(d *directory, i int) []byte {
	return p.data[d.page*p.size+uint64(d.slots[i].at):][:d.slots[i].keySize]
}

func (p pages) childPage(d *directory, i int) uint64 {
	return binary.NativeEndian.Uint64(p.data[d.page*p.size+uint64(pageHeaderSize+i*elementSize+elementChildAt):])
}

// child returns the directory below a branch's slot, or nil.
func (p pages) child(d *directory, i int) *directory {
	child := d.children[i].Load()
	if child == nil {
		skip := d.skip
		if i+1 < len(d.slots) {
			skip = sharedPrefix(p.key(d, i), p.key(d, i+1))
		}
		child = p.directory(p.childPage(d, i), skip)
		d.children[i].Store(child)
	}
	return child
}

// search returns how many of a page's keys lie below key.
func (p pages) search(d *directory, key []byte) int {
	head := headOf(key, d.skip)
	low := countBelow(d.slots, head)
	if low == len(d.slots) || d.slots[low].head != head {
		return low
	}
	return low + sort.Search(len(d.slots)-low, func(i int) bool {
		return d.slots[low+i].head != head || bytes.Compare(p.key(d, low+i), key) >= 0
	})
}

// countBelow looks at every eighth slot, and then at the eight in question. Unlike a binary search,
// that has no branch to mispredict, and its reads from memory overlap.
func countBelow(slots []slot, head uint64) int {
	const stride = 8
	var strides, rest uint64
	for i := stride - 1; i < len(slots); i += stride {
		_, below := bits.Sub64(slots[i].head, head, 0)
		strides += below
	}
	from := int(strides) * stride
	for _, s := range slots[from:min(from+stride, len(slots))] {
		_, below := bits.Sub64(s.head, head, 0)
		rest += below
	}
	return from + int(rest)
}

// seek guesses what a bbolt cursor's Seek returns.
func (p pages) seek(d *directory, key []byte) (ceiling, value []byte) {
	var fork *directory // where the way to the next leaf parts from this one
	var next int
	for range 2 * maxDepth {
		if d == nil {
			break
		}
		i := 0
		if key != nil {
			i = p.search(d, key)
		}
		switch {
		case d.children != nil:
			i = max(i, 1) // a branch's keys are the first of its children
			if i < len(d.slots) {
				fork, next = d, i
			}
			d = p.child(d, i-1)
		case i < len(d.slots):
			s := d.slots[i]
			stored := p.data[d.page*p.size+uint64(s.at):]
			return stored[:s.keySize], stored[s.keySize:][:s.valueSize]
		case fork != nil:
			d, key = p.child(fork, next), nil
		}
	}
	return nil, nil
}

// inherit gives d, which is new, the copies below old that a commit has left true. While a snapshot
// is held bbolt reuses none of its pages, so the same number is the same page.
func (p pages) inherit(d, old *directory, depth int) {
	if d == nil || old == nil || old.children == nil || depth > maxDepth {
		return
	}
	for i := range d.children {
		key := p.key(d, i)
		at := p.search(old, key)
		if at > 0 && (at == len(old.slots) || !bytes.Equal(p.key(old, at), key)) {
			at--
		}
		switch was := old.children[at].Load(); {
		case was == nil:
		case was.page == p.childPage(d, i):
			d.children[i].Store(was)
		case was.children != nil:
			p.inherit(p.child(d, i), was, depth+1)
		}
	}
}
