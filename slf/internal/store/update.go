package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"slices"

	bolt "go.etcd.io/bbolt"

	"dra/slf/internal/pattern"
)

var errDisplaced = errors.New("the file was replaced or removed while open, so a change would be lost; " +
	"restart the agent to use the file now there, or use dra slf restore or dra slf import --replace")

// An Edit puts a key in a pool, or removes it if the pool is empty.
type Edit struct {
	Key  []byte
	Pool string
}

// A Plan is a change to make in place.
type Plan struct {
	Edits    []Edit       // in key order, each key once
	Patterns *pattern.Set // as they are after the edits
	Position Position     // likewise
	Changes  []*Draft     // for the history
}

// Update applies in one transaction what plan makes of the current contents. No other change runs
// meanwhile. The new contents are durable and current on return.
func (s *Store) Update(plan func(old *Snapshot) (Plan, error)) error {
	s.writer.Lock()
	defer s.writer.Unlock()
	old, err := s.writable()
	if err != nil {
		return err
	}
	p, err := plan(old)
	if err != nil || len(p.Edits)+len(p.Changes) == 0 && p.Position == (Position{}) {
		return err
	}
	e := editor{pools: slices.Clone(old.pools)}
	err = old.db.transact(func() error {
		return old.db.bolt.Update(func(tx *bolt.Tx) error {
			e.blocks = tx.Bucket(blocksBucket)
			for edits := p.Edits; len(edits) > 0; {
				if edits, err = e.editBlock(edits); err != nil {
					return err
				}
			}
			history := old.head
			for _, change := range p.Changes {
				if err := history.put(tx, change); err != nil {
					return err
				}
			}
			return writeMeta(tx, e.pools, p.Position, &history)
		})
	})
	if err != nil {
		return s.commitFailed(old, err)
	}
	next, err := old.db.snapshot(old)
	if err != nil {
		return s.doubt(err) // the file is now ahead of what readers and plans see
	}
	next.patterns = p.Patterns
	mirrored, placed := old.db.mirrorMeta(next.tx.ID()), s.checkInPlace(next)
	_ = s.note(errors.Join(mirrored, placed, s.publish(next, e.replaced...)))
	for _, change := range p.Changes {
		change.Stored = true
	}
	return placed // the change is durable in spite of the others
}

// writable returns the contents that a change may build on.
func (s *Store) writable() (*Snapshot, error) {
	current := s.current.Load()
	switch {
	case current == nil:
		return nil, ErrClosed
	case s.unwritable != nil:
		return nil, s.unwritable
	}
	if err := s.checkInPlace(current); err != nil {
		return nil, s.note(err)
	}
	if s.doubtful {
		if err := s.renew(current); err != nil {
			return nil, err
		}
	}
	return s.current.Load(), nil
}

// checkInPlace fails unless the open file is the one that the next start will find.
func (s *Store) checkInPlace(current *Snapshot) error {
	held, err := current.db.file.Stat()
	if err != nil {
		return err
	}
	named, err := os.Stat(s.path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(held, named) {
		return errDisplaced
	}
	return err
}

// mirrorMeta copies the newest of bbolt's two meta pages over the other. If the newest were
// damaged later, bbolt would otherwise fall back without a word, and lose an acknowledged change.
// The copy needs no sync of its own: until it is on the disk, things stand as bbolt left them.
func (d *database) mirrorMeta(txID int) error {
	page, newest := make([]byte, d.mapping.PageSize), int64(txID%2)
	if _, err := d.file.ReadAt(page, newest*int64(len(page))); err != nil {
		return err
	}
	binary.NativeEndian.PutUint64(page, uint64(1-newest)) // the page's own id, outside the checksum
	_, err := d.file.WriteAt(page, (1-newest)*int64(len(page)))
	return err
}

// An editor rewrites blocks inside a write transaction.
type editor struct {
	blocks   *bolt.Bucket
	pools    []pool
	replaced []block // as they were, oldest first
}

type entry struct {
	key  []byte
	pool uint64
}

// editBlock applies the edits that fall in the same block as the first, and returns the others.
func (e *editor) editBlock(edits []Edit) ([]Edit, error) {
	b, err := openBlock(e.blocks.Cursor().Seek(edits[0].Key))
	if err != nil {
		return nil, err
	}
	if !b.covers(edits[0].Key) {
		return nil, errMissing
	}
	entries, err := e.decode(b)
	if err != nil {
		return nil, err
	}
	for ; len(edits) > 0 && b.covers(edits[0].Key); edits = edits[1:] {
		entries = e.apply(entries, edits[0])
	}
	floor, ceiling := b.floor, bytes.Clone(b.ceiling)
	if len(entries) == 0 && !bytes.Equal(ceiling, lastCeiling) {
		return edits, e.dissolve(floor, ceiling)
	}
	for len(entries) > blockEntries*3/2 { // so that a block is not split again by its next entry
		part := entries[:min(blockEntries, len(entries)/2)]
		top := part[len(part)-1].key
		if err := e.put(floor, top, part); err != nil {
			return nil, err
		}
		floor, entries = top, entries[len(part):]
	}
	return edits, e.put(floor, ceiling, entries)
}

func (e *editor) apply(entries []entry, edit Edit) []entry {
	at, found := slices.BinarySearchFunc(entries, edit.Key, func(e entry, key []byte) int { return bytes.Compare(e.key, key) })
	if found {
		e.pools[entries[at].pool].entries--
		entries = slices.Delete(entries, at, at+1)
	}
	if edit.Pool == "" {
		return entries
	}
	id := slices.IndexFunc(e.pools, func(p pool) bool { return p.name == edit.Pool })
	if id < 0 {
		id, e.pools = len(e.pools), append(e.pools, pool{name: edit.Pool})
	}
	e.pools[id].entries++
	return slices.Insert(entries, at, entry{edit.Key, uint64(id)})
}

// dissolve removes an empty block, and gives its span of keys to the next.
func (e *editor) dissolve(floor, ceiling []byte) error {
	cursor := e.blocks.Cursor()
	cursor.Seek(ceiling)
	next, err := openBlock(cursor.Next())
	if err != nil {
		return err
	}
	if !bytes.Equal(next.floor, ceiling) {
		return errMissing
	}
	entries, err := e.decode(next)
	if err != nil {
		return err
	}
	return errors.Join(e.put(floor, bytes.Clone(next.ceiling), entries), e.blocks.Delete(ceiling))
}

// decode returns the entries of a block that is about to be replaced.
func (e *editor) decode(b block) (entries []entry, err error) {
	e.replaced = append(e.replaced, b.clone())
	previous := b.floor
	for rest := b.entries; len(rest) > 0; {
		shared, suffix, id, after, ok := cutEntry(rest)
		if !ok || shared > uint64(len(previous)) || id >= uint64(len(e.pools)) {
			return nil, errEncoding
		}
		previous, rest = slices.Concat(previous[:shared], suffix), after
		entries = append(entries, entry{previous, id})
	}
	return entries, nil
}

func (e *editor) put(floor, ceiling []byte, entries []entry) error {
	body, previous := appendBytes(nil, floor), floor
	for _, each := range entries {
		body, previous = appendEntry(body, previous, each.key, each.pool), each.key
	}
	return e.blocks.Put(ceiling, seal(ceiling, body))
}
