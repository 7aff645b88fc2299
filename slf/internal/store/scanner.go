package store

import (
	"bytes"
	"runtime/debug"

	bolt "go.etcd.io/bbolt"
)

// A Scanner reads every entry of a snapshot in key order.
type Scanner struct {
	snapshot *Snapshot
	cursor   *bolt.Cursor
	// The current block is copied out of the map, so that only nextBlock can fault.
	ceiling []byte
	buffer  []byte
	rest    []byte // what is still unread of buffer

	key  []byte
	pool string
	err  error
}

// Scan returns a Scanner that is valid while the caller holds its reference to s.
func (s *Snapshot) Scan() *Scanner { return &Scanner{snapshot: s, cursor: s.blocks.Cursor()} }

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
	c.pool, c.err = c.snapshot.poolName(id)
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
	step := c.cursor.Next
	if c.ceiling == nil {
		step = c.cursor.First
	}
	b, err := openBlock(step())
	if err != nil {
		return err
	}
	if !bytes.Equal(b.floor, c.ceiling) {
		return errMissing
	}
	c.key = append(c.key[:0], b.floor...)
	c.ceiling = append(c.ceiling[:0], b.ceiling...)
	c.buffer = append(c.buffer[:0], b.entries...)
	c.rest = c.buffer
	return nil
}
