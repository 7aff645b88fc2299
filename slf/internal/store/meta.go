package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"

	bolt "go.etcd.io/bbolt"
)

// FormatVersion is the format that this package reads and writes: see docs/index-format.md.
const FormatVersion = 1

var (
	metaBucket   = []byte("meta")
	blocksBucket = []byte("blocks")
	formatKey    = []byte("format")
	positionKey  = []byte("position")
	poolsKey     = []byte("pools")

	// ErrNewer is matched by the error for a format that this package does not know yet.
	ErrNewer = errors.New("a newer dra")

	errForeign = fmt.Errorf("%w, or is not a subscriber index: it has no format version", ErrDamaged)
)

// A pool is a row of the pool table. Entries name it by its position there.
type pool struct {
	name    string
	entries int64
}

// A Position says which part of a log of changes the contents are. It is zero if they are no log's.
type Position struct {
	Log      string
	Sequence uint64
	Record   string
}

func writePosition(meta *bolt.Bucket, at Position) error {
	if at == (Position{}) {
		return meta.Delete(positionKey)
	}
	return meta.Put(positionKey, seal(positionKey, append(appendBytes(binary.AppendUvarint(nil, at.Sequence), []byte(at.Log)), at.Record...)))
}

func readPosition(tx *bolt.Tx) (Position, error) {
	value := tx.Bucket(metaBucket).Get(positionKey)
	if value == nil {
		return Position{}, nil
	}
	body, err := unseal(positionKey, value)
	sequence, rest, _ := cutUvarint(body)
	log, record, ok := cutBytes(rest)
	if err != nil || !ok {
		return Position{}, damage("the position in the fleet's log is unreadable")
	}
	return Position{string(log), sequence, string(record)}, nil
}

func writeMeta(tx *bolt.Tx, pools []pool, at Position, history *head) error {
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
	if err := meta.Put(formatKey, []byte(strconv.Itoa(FormatVersion))); err != nil {
		return err
	}
	return errors.Join(meta.Put(poolsKey, seal(poolsKey, table)), writePosition(meta, at), history.write(tx))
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
	case version > FormatVersion:
		return fmt.Errorf("written in format %d by %w, and this one reads format %d: "+
			"upgrade, or import the subscribers into a new index", version, ErrNewer, FormatVersion)
	default:
		return nil
	}
}
