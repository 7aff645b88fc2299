package agent

import (
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"dra/internal/dev/rig/msg"
)

func TestEachPendingRequestIsRemovedExactlyOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var p pending
		p.init(func([]*transaction) {})
		defer p.close()
		now, model := clock(), map[*transaction]slot{}
		var all []slot
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				for range rapid.IntRange(1, 50).Draw(t, "count") {
					tx := &transaction{request: msg.UDR("as1", "sip:a@b")}
					id, _ := p.add(tx, now, time.Hour)
					model[tx] = slot{tx, id, now + time.Hour}
					all = append(all, model[tx])
				}
			},
			"answer": func(t *rapid.T) {
				if len(all) == 0 {
					t.Skip()
				}
				s := all[rapid.IntRange(0, len(all)-1).Draw(t, "which")]
				if p.take(s.id, s.t.request.EndToEnd()+1) != nil || p.take(s.id, s.t.request.EndToEnd()) != model[s.t].t {
					t.Fatal("the wrong request was taken")
				}
				delete(model, s.t)
			},
			"wait": func(t *rapid.T) {
				now += 25 * time.Minute
				for _, tx := range p.sweep(now) {
					if s, ok := model[tx]; !ok || s.deadline > now {
						t.Fatal("a request expired twice, or early")
					}
					delete(model, tx)
				}
				for _, s := range model {
					if s.deadline <= now {
						t.Fatal("a request outlived its deadline")
					}
				}
			},
			"": func(t *rapid.T) {
				if p.load.count() != len(model) {
					t.Fatalf("%d pending, want %d", p.load.count(), len(model))
				}
			},
		})
	})
}

func TestEachRequestTimesOutOnTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var p pending
		start, expiries := clock(), make(chan time.Duration, 3)
		p.init(func(expired []*transaction) {
			for range expired {
				expiries <- clock() - start
			}
		})
		for _, timeout := range []time.Duration{5 * time.Second, time.Second, 3 * time.Second} {
			p.add(&transaction{}, start, timeout)
		}
		for _, want := range []time.Duration{time.Second, 3 * time.Second, 5 * time.Second} {
			if got := <-expiries; got != want {
				t.Errorf("timed out after %v, want %v", got, want)
			}
		}
	})
}
