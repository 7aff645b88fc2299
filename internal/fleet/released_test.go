package fleet_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"dra/slf"
)

// The first release wrote all of this, in one run: a log with every kind of record, the objects that
// its records name, and the table that they lead to. Its index and a backup were copied at record
// 4. Add a folder for each new version; never change one.
const (
	releasedLog    = "testdata/version-1/"
	releasedIndex  = "../../slf/testdata/format-1-fleet.db"
	releasedBackup = "../../slf/testdata/format-1-fleet-backup.db"

	// Agents of different releases compare their checksums.
	checksumOfIndex = "14091283d559c8b1e72b3f7fef0c1e6af4b86fc3d252bd226df5e75fe9462c87"
	checksumOfLog   = "88c170bb784274d02135ac9f9662ed38c2d3a7ac66b959e6b20b9f529534e627"
)

var (
	positionOfIndex = slf.Position{Log: "MOWMM7FRBMWUG4NJQNP7SCRRCD", Sequence: 4, Record: "NPL2VQYL7AT2HKPQGFPR3RVLCW"}
	endOfLog        = slf.Position{Log: positionOfIndex.Log, Sequence: 12, Record: "ATUU7SH3HSJZMQMSBF36GHCWTL"}
)

func holds(t *testing.T, index *slf.Index, at slf.Position, checksum, table string) {
	t.Helper()
	replica := slf.Replica{Index: index}
	if got, err := replica.Position(); err != nil || got != at {
		t.Errorf("the position is %+v, want %+v: %v", got, at, err)
	}
	if got, err := replica.Checksum()(t.Context()); err != nil || got != checksum {
		t.Errorf("the checksum is %s, want %s: %v", got, checksum, err)
	}
	var got strings.Builder
	if err := index.Export(t.Context(), &got); err != nil || got.String() != string(must(os.ReadFile(table))) {
		t.Errorf("the table is not %s: %v\n%s", table, err, &got)
	}
}

func TestReleasedIndexKeepsItsPosition(t *testing.T) {
	for _, file := range []string{releasedIndex, releasedBackup} {
		t.Run(filepath.Base(file), func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "slf.db")
			must(0, os.WriteFile(path, must(os.ReadFile(file)), 0o600))
			for range 2 { // an upgrade on opening must store what it read
				index := must(slf.Open(path))
				holds(t, index, positionOfIndex, checksumOfIndex, "../../slf/testdata/contents.csv")
				must(0, index.Close())
			}
		})
	}
}

func TestReleasedLogIsFollowed(t *testing.T) {
	t.Parallel()
	nats := newCluster(t, 1)
	nats.with(func(ctx context.Context, js jetstream.JetStream) (err error) {
		var objects jetstream.ObjectStore
		stream := jetstream.StreamConfig{
			Name: "dra_test", Subjects: []string{"dra.test.log.*"}, DenyDelete: true, Metadata: map[string]string{"dra_log": endOfLog.Log},
		}
		if _, err = js.CreateStream(ctx, stream); err == nil {
			objects, err = js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: stream.Name})
		}
		if err != nil {
			return err
		}
		for _, file := range must(filepath.Glob(releasedLog + "*.gz")) {
			name := strings.TrimSuffix(filepath.Base(file), ".gz")
			must(objects.Put(t.Context(), jetstream.ObjectMeta{Name: name}, must(gzip.NewReader(bytes.NewReader(must(os.ReadFile(file)))))))
		}
		for line := range strings.Lines(string(must(os.ReadFile(releasedLog + "records.txt")))) {
			subject, record, _ := strings.Cut(strings.TrimSpace(line), " ")
			must(js.Publish(t.Context(), subject, []byte(record)))
		}
		return nil
	})

	// One follows on from its position, and the other starts from the last snapshot.
	upgraded, fresh := nats.newSite("upgraded", "", ""), nats.newSite("fresh", "", "")
	upgraded.File("slf.db", string(must(os.ReadFile(releasedIndex))))
	for _, s := range []*site{upgraded, fresh} {
		s.start().await("following")
		eventually(t, "the agent is at the end of the log", func() error {
			if at, err := (slf.Replica{Index: s.Agent.Index()}).Position(); at.Sequence < endOfLog.Sequence {
				return fmt.Errorf("it is at %+v: %w", at, err)
			}
			return nil
		})
		holds(t, s.Agent.Index(), endOfLog, checksumOfLog, releasedLog+"table.csv")
	}
}
