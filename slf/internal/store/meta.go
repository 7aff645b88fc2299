package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"

	bolt "go.etcd.io/bbolt"
)

// formatVersion is the format that this package reads and writes: see docs/index-format.md.
const formatVersion = 1

var (
	metaBucket   = []byte("meta")
	blocksBucket = []byte("blocks")
	formatKey    = []byte("format")
	poolsKey     = []byte("pools")

	errForeign = errors.New("not a subscriber index, or a damaged one: it has no format version")
)

// A pool is a row of the pool table. Entries name it by its position there.
type pool struct {
	name    string
	entries int64
}

func writeMeta(tx *bolt.Tx, pools []pool) error {
	meta, err := tx.CreateBucketIfNotExists(metaBucket)
	if err != nil {
		return err
	}
	var table []byte
	for _, p := range pools {
		table = appendBytes(table, []byte(p.name))
		table = binary.AppendUvarint(table, uint64(p.entries))
	}
	if checksumSize+len(table) > maxValue {
		return fmt.Errorf("the names of %d pools take more than %d bytes", len(pools), maxValue)
	}
	if err := meta.Put(formatKey, []byte(strconv.Itoa(formatVersion))); err != nil {
		return err
	}
	return meta.Put(poolsKey, seal(poolsKey, table))
}

// readMeta checks the format version and returns the pool table.
func readMeta(tx *bolt.Tx) ([]pool, error) {
	meta := tx.Bucket(metaBucket)
	if meta == nil {
		return nil, errForeign
	}
	if err := checkFormat(meta.Get(formatKey)); err != nil {
		return nil, err
	}
	table, err := unseal(poolsKey, meta.Get(poolsKey))
	if err != nil {
		return nil, damage("the pool table is unreadable")
	}
	var pools []pool
	for len(table) > 0 {
		name, rest, nameOK := cutBytes(table)
		entries, rest, countOK := cutUvarint(rest)
		if !nameOK || !countOK {
			return nil, errEncoding
		}
		pools = append(pools, pool{name: string(name), entries: int64(entries)})
		table = rest
	}
	return pools, nil
}

func checkFormat(text []byte) error {
	if len(text) > 9 {
		return errForeign
	}
	switch version, err := strconv.Atoi(string(text)); {
	case err != nil || version < 1:
		return errForeign
	case version > formatVersion:
		return fmt.Errorf("written in format %d by a newer dra, and this one reads format %d: "+
			"upgrade, or import the subscribers into a new index", version, formatVersion)
	default:
		return nil
	}
}
