package store

import (
	"fmt"
	"io"
	"slices"
)

// A census gives each page of a file one owner. bbolt would follow a loop among branches until the
// stack overflowed, which contain cannot catch, and would write over a live page listed as free.
type census struct {
	*layout
	file    io.ReaderAt
	claimed []bool
}

// checkPages reads the branches under roots, about one page in a hundred, and the header of one
// page for each run of free ones.
func checkPages(file io.ReaderAt, l *layout, roots ...uint64) error {
	c := census{layout: l, file: file, claimed: make([]bool, l.Pages)}
	for id := range uint64(metaPages) {
		c.claim(id)
	}
	for i := range l.freePages {
		c.claim(l.Freelist + i)
	}
	for _, root := range roots {
		if root == 0 {
			continue // a bucket this small lies inside its parent's page
		}
		if err := c.claimTree(root); err != nil {
			return err
		}
	}
	return c.claimFree()
}

func (c *census) claim(id uint64) bool {
	if id >= c.Pages || c.claimed[id] {
		return false
	}
	c.claimed[id] = true
	return true
}

func (c *census) claimTree(root uint64) error {
	for level := []uint64{root}; len(level) > 0; {
		for _, id := range level {
			if !c.claim(id) {
				return damage(fmt.Sprintf("a branch leads to page %d by mistake", id))
			}
		}
		var below []uint64
		for i, id := range level {
			children, err := c.readChildren(c.file, id)
			if err != nil {
				return err
			}
			if i == 0 && len(children) == 0 {
				return nil // all leaves are at one depth
			}
			below = append(below, children...)
		}
		level = below
	}
	return nil
}

func (c *census) claimFree() error {
	slices.Sort(c.free)
	var previous uint64
	for _, id := range c.free {
		if !c.claim(id) || c.isOverflow(id, previous) {
			return damage(fmt.Sprintf("page %d is listed as free by mistake", id))
		}
		previous = id
	}
	return nil
}

// isOverflow reports whether the nearest live page below id runs on into it. Only a page's own
// header tells. One below the previous free page has been asked already.
func (c *census) isOverflow(id, previousFree uint64) bool {
	owner := id - 1
	for !c.claimed[owner] {
		owner--
	}
	if owner == previousFree || owner < metaPages || c.Freelist <= owner && owner < c.Freelist+c.freePages {
		return false
	}
	h, _, err := c.readPage(c.file, owner)
	return err == nil && owner+uint64(h.Overflow) >= id
}
