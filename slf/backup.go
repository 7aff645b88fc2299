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
func (x *Index) Export(ctx context.Context, w io.Writer) error { return x.ExportPool(ctx, w, "") }

// ExportPool is [Index.Export] for the entries of one pool, or for all if the name is empty.
func (x *Index) ExportPool(ctx context.Context, w io.Writer, name string) error {
	rows := sheet.NewWriter(w)
	err := x.Each(ctx, func(identity, pool string) error {
		if name != "" && pool != name {
			return nil
		}
		return rows.Write(identity, pool)
	})
	if err != nil {
		return err
	}
	return rows.Flush()
}

// Backup writes the index as it is at one moment, as a compact index file without the history.
// It writes nothing if the index is damaged.
func (x *Index) Backup(ctx context.Context, w io.Writer) error {
	return x.writeCopy(ctx, x.store.Copy, w)
}

func (x *Index) writeCopy(ctx context.Context, take func(context.Context) (*store.Snapshot, error), w io.Writer) error {
	contents, err := take(ctx)
	if err != nil {
		return x.wrap(err)
	}
	defer contents.Release()
	_, err = contents.WriteTo(w)
	return err
}

// Restore replaces the contents with those of a backup, once it has found every block of it sound
// and every pool among the given ones. The history stays, and gains a record.
func (x *Index) Restore(ctx context.Context, r io.Reader, pools []string) error {
	_, err := x.RestoreWith(ctx, r, ImportOptions{Pools: pools})
	return err
}

// RestoreWith is [Index.Restore] with the options of an import, which always replaces everything.
func (x *Index) RestoreWith(ctx context.Context, r io.Reader, o ImportOptions) (Summary, error) {
	backup, err := x.store.Receive(r)
	if err != nil {
		return Summary{}, badBackup(x.store.Preparing(err))
	}
	defer backup.Release()
	for _, pool := range slices.Sorted(maps.Keys(backup.Pools())) {
		if !slices.Contains(o.Pools, pool) {
			return Summary{}, invalid{fmt.Errorf("the backup has an %w", unknownPool(pool, o.Pools))}
		}
	}
	o = ImportOptions{Name: o.Name, Replace: true, DryRun: o.DryRun, Terms: o.Terms}
	return x.importFrom(ctx, backupFile{otherIndex{backup, true}}, o, Record{By: o.By, Action: actionRestore, Source: o.Name}, store.Position{})
}

type backupFile struct{ otherIndex }

func (b backupFile) entries(ctx context.Context, visit func(key []byte, pool string) error) error {
	return badBackup(b.Each(ctx, visit))
}

// badBackup blames the backup for what is wrong with its contents, and not for a full disk.
func badBackup(err error) error {
	if errors.Is(err, ErrDamaged) || errors.Is(err, store.ErrNewer) {
		return invalid{fmt.Errorf("the backup cannot be restored: %w", err)}
	}
	return err
}
