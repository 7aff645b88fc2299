package slf

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"dra/slf/internal/identity"
	"dra/slf/internal/sheet"
	"dra/slf/internal/store"
)

// Each visits every entry, in canonical form and in a fixed order, of the index as it is at one
// moment. It visits none if the index is damaged. Changes go on meanwhile, however long it takes.
func (x *Index) Each(ctx context.Context, visit func(identity, pool string) error) error {
	contents, err := x.store.Copy(ctx)
	if err != nil {
		return x.wrap(err)
	}
	defer contents.Release()
	return contents.Each(ctx, func(key []byte, pool string) error { return visit(identity.Key(key).String(), pool) })
}

// Export writes what [Index.Each] visits, as a subscriber file that imports back exactly.
func (x *Index) Export(ctx context.Context, w io.Writer) error {
	rows := sheet.NewWriter(w)
	if err := x.Each(ctx, rows.Write); err != nil {
		return err
	}
	return rows.Flush()
}

// Backup writes the index as it is at one moment, as a compact index file. It writes nothing if
// the index is damaged.
func (x *Index) Backup(ctx context.Context, w io.Writer) error {
	contents, err := x.store.Copy(ctx)
	if err != nil {
		return x.wrap(err)
	}
	defer contents.Release()
	_, err = contents.WriteTo(w)
	return err
}

// Restore replaces the contents with those of a backup, once it has found every block of it sound
// and every pool among the given ones.
func (x *Index) Restore(ctx context.Context, r io.Reader, pools []string) error {
	backup, err := x.store.Receive(r)
	if err != nil {
		return badBackup(x.store.Preparing(err))
	}
	defer backup.Release()
	for _, pool := range slices.Sorted(maps.Keys(backup.Pools())) {
		if !slices.Contains(pools, pool) {
			return invalid{fmt.Errorf("the backup has an %w", unknownPool(pool, pools))}
		}
	}
	return x.wrap(x.store.Rewrite(func(_ *store.Snapshot, next *store.Builder) error {
		return badBackup(backup.Each(ctx, next.Add))
	}))
}

// badBackup blames the backup for what is wrong with its contents, and not for a full disk.
func badBackup(err error) error {
	if errors.Is(err, ErrDamaged) || errors.Is(err, store.ErrNewer) {
		return invalid{fmt.Errorf("the backup cannot be restored: %w", err)}
	}
	return err
}
