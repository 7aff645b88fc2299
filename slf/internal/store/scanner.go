package store

import (
	"bytes"
	"context"
	"errors"
	"runtime/debug"
)

// A Scanner reads every entry of a snapshot in key order.
type Scanner struct {
	pools   []pool
	read    func(floor []byte) (block, error) // the next block, copied out of the map so that only this can fault
	ceiling []byte
	rest    []byte // what is still unread of the current block

	key  []byte
	pool string
	err  error
}

// Scan returns a Scanner that is valid while the caller holds its reference to s.
func (s *Snapshot) Scan() *Scanner {
	cursor := s.blocks.Cursor()
	return &Scanner{pools: s.pools, read: func(floor []byte) (block, error) {
		step := cursor.Next
		if floor == nil {
			step = cursor.First
		}
		b, err := openBlock(step())
		return b.clone(), err
	}}
}

// Next moves to the next entry. It returns false at the end, or on an error: see Err.
func (c *Scanner) Next() bool {
	for c.err == nil && len(c.rest) == 0 {
		if bytes.Equal(c.ceiling, lastCeiling) {
			return false
		}
		c.err = c.nextBlock()
	}
	if c.err != nil {
		return false
	}
	shared, suffix, id, rest, ok := cutEntry(c.rest)
	if !ok || shared > uint64(len(c.key)) {
		c.err = errEncoding
		return false
	}
	c.key, c.rest = append(c.key[:shared], suffix...), rest
	c.pool, c.err = poolName(c.pools, id)
	return c.err == nil
}

// Key returns the current key. It is valid until the next call to Next.
func (c *Scanner) Key() []byte { return c.key }

// Pool returns the pool of the current key.
func (c *Scanner) Pool() string { return c.pool }

// Err returns what stopped the scan before the end, if anything did.
func (c *Scanner) Err() error { return c.err }

func (c *Scanner) nextBlock() (err error) {
	defer contain(&err, debug.SetPanicOnFault(true))
	b, err := c.read(c.ceiling)
	if err != nil {
		return err
	}
	if !bytes.Equal(b.floor, c.ceiling) {
		return errMissing
	}
	c.key = append(c.key[:0], b.floor...)
	c.ceiling, c.rest = b.ceiling, b.entries
	return nil
}

// each visits every entry, and fails unless they are as many as expected.
func (c *Scanner) each(ctx context.Context, expected int64, visit func(key []byte, pool string) error) error {
	for ; c.Next(); expected-- {
		if err := errors.Join(ctx.Err(), visit(c.key, c.pool)); err != nil {
			return err
		}
	}
	if c.err == nil && expected != 0 {
		return damage("it does not hold as many entries as it counts")
	}
	return c.err
}

func (b block) clone() block {
	b.floor, b.ceiling, b.entries = bytes.Clone(b.floor), bytes.Clone(b.ceiling), bytes.Clone(b.entries)
	return b
}
