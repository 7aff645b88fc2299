package fleet_test

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	natsgo "github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"dra/internal/dev/rig"
	"dra/slf"
)

func (c *cluster) publish(kind string, record []byte) {
	c.with(func(ctx context.Context, js jetstream.JetStream) error {
		_, err := js.Publish(ctx, "dra.test.log."+kind, record)
		return err
	})
}

func (c *cluster) lastChange() (record []byte) {
	c.with(func(ctx context.Context, js jetstream.JetStream) error {
		stream, err := js.Stream(ctx, "dra_test")
		if err != nil {
			return err
		}
		m, err := stream.GetLastMsgForSubject(ctx, "dra.test.log.changes")
		if err == nil {
			record = m.Data
		}
		return err
	})
	return record
}

// set repeats a change until it is acknowledged. No pool deletes.
func (s *site) set(identity, pool string) {
	s.t.Helper()
	eventually(s.t, "a change is acknowledged", func() error {
		_, err := s.api.Apply(s.t.Context(), []slf.Change{{Identity: identity, Pool: pool, Delete: pool == ""}})
		return err
	})
}

// pair returns two agents that both have Alice and Bob.
func pair(t *testing.T) (c *cluster, a, b *site) {
	t.Parallel()
	c = newCluster(t, 3)
	a, b = c.newSite("a", aliceAndBob, "").start(), c.newSite("b", "", "")
	a.await("following")
	b.start().awaitPool(rig.Bob, "west")
	return c, a, b
}

func TestDamagedUploadIsNotAnnounced(t *testing.T) {
	nats, a, b := pair(t)
	// A stray chunk in the first upload does what the library's resending does.
	conn := must(natsgo.Connect(nats.urls[0]))
	defer conn.Close()
	damaged := make(chan struct{})
	chunks := must(conn.Subscribe("$O.dra_test.C.*", func(m *natsgo.Msg) {
		must(0, conn.Publish(m.Subject, []byte("stray")))
		close(damaged)
	}))
	must(0, errors.Join(chunks.AutoUnsubscribe(1), conn.Flush()))
	var rows strings.Builder
	for i := range 20_000 {
		fmt.Fprintf(&rows, "sip:%x@ims.test,east\n", sha256.Sum256(fmt.Append(nil, i)))
	}
	must(a.api.Import(t.Context(), strings.NewReader(rows.String()+"+1,east"), slf.ImportOptions{}))
	<-damaged
	b.awaitPool("+1", "east")
}

func TestStuckFleetRefusesChangesAndHasAWayOut(t *testing.T) {
	nats, a, b := pair(t)
	nats.publish("file", []byte(`{"v":1,"id":"x","index":"missing"}`))
	refused(t, errors.New(a.await("stuck")), "record 2: cannot fetch object missing")
	_, err := a.api.Set(t.Context(), "+1", "east")
	refused(t, err, "nothing changed")
	nats.with(func(ctx context.Context, js jetstream.JetStream) error { return js.DeleteStream(ctx, "dra_test") })
	a.set("+2", "east")
	b.awaitPool("+2", "east")
	b.awaitPool(rig.Bob, "west")
}

func TestChangeForALostLogDoesNotPreventSeeding(t *testing.T) {
	nats, a, b := pair(t)
	a.set("+1", "east")
	inFlight := nats.lastChange()
	a.set("+1", "west")
	a.Stop()
	b.Stop()
	nats.wipe()
	fresh := nats.newSite("fresh", "", "").start()
	fresh.await("following")
	nats.publish("changes", inFlight)
	a.start().await("following")
	fresh.awaitPool(rig.Bob, "west")
	fresh.awaitPool("+1", "west")
}

func TestStaleSeedIsNoticedAndMergeRestoresWhatWasLost(t *testing.T) {
	nats, a, stale := pair(t)
	stale.Stop()
	a.set(rig.Bob, "")
	a.Stop()
	nats.wipe()
	stale.start().set(rig.Alice, "west")
	refused(t, errors.New(a.start().await("not joined")), "changes that NATS lost")
	if a.pool(rig.Bob) != "" {
		t.Error("the delete was undone")
	}
	must(a.api.FleetJoin(t.Context(), true))
	for _, s := range []*site{a, stale} {
		s.awaitPool(rig.Bob, "")
		s.awaitPool(rig.Alice, "west")
	}
}

func TestRunningAgentThatGotFurthestSeeds(t *testing.T) {
	nats, a, behind := pair(t)
	behind.Stop()
	a.set(rig.Bob, "")
	a.Stop()
	nats.killAll()
	behind.start()
	a.start()
	nats.wipe()
	behind.awaitPool(rig.Bob, "")
	a.await("following")
}

func TestAgentThatIsMerelyBehindJoinsANewLog(t *testing.T) {
	nats, a, behind := pair(t)
	behind.Stop()
	a.set(rig.Bob, "")
	nats.wipe()
	a.set(rig.Alice, "west")
	behind.start().awaitPool(rig.Alice, "west")
	behind.awaitPool(rig.Bob, "")
}

func TestCopyAfterTheDuplicateWindowIsVoid(t *testing.T) {
	nats, a, b := pair(t)
	const window = 2 * time.Second
	config := nats.log().Config
	config.Duplicates = window
	a.Stop()
	nats.with(func(ctx context.Context, js jetstream.JetStream) error {
		_, err := js.UpdateStream(ctx, config)
		return err
	})
	a.start().set("+1", "east")
	late, forgotten := nats.lastChange(), time.After(window)
	a.set("+1", "west")
	<-forgotten
	nats.publish("changes", late)
	nats.publish("changes", []byte(`{"v":1,"id":"x","a_later_field":[1],"changes":[{"identity":"tel:+2","pool":"east"}]}`))
	for _, s := range []*site{a, b} {
		if s.awaitPool("+2", "east"); s.pool("+1") != "west" {
			t.Error("the copy was applied")
		}
	}
}

func TestLargeBatchesBringNoSnapshot(t *testing.T) {
	t.Parallel()
	nats := newCluster(t, 1)
	a := nats.newSite("a", "", "snapshot_every: 10").start()
	var changes []slf.Change
	for i := range 2000 {
		changes = append(changes, slf.Change{Identity: fmt.Sprintf("sip:%0150d@ims.test", i), Pool: "east"})
	}
	for range 9 {
		must(a.api.Apply(t.Context(), changes))
		time.Sleep(100 * time.Millisecond) // in which a snapshot could begin
	}
	if last := nats.log().State.LastSeq; last != 9 {
		t.Errorf("the log has %d records", last)
	}
}
