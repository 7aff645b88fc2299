package hss

import (
	"context"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"dra/internal/lab/link"
	"dra/internal/lab/sh"
)

func TestWhatEachTemperMakesOfABurst(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		Capacity
		taken    int           // of 1,100 at once
		from, to time.Duration // when the last is served
	}{
		"queue":       {Capacity{Rate: 1000}, 1100, 1100 * ms, 1100 * ms},
		"short queue": {Capacity{Rate: 1000, Queue: 200 * ms}, 200, 200 * ms, 200 * ms},
		"tiny queue":  {Capacity{Rate: 1, Queue: ms}, 1, time.Second, time.Second},
		"police":      {Capacity{Rate: 1000, Police: true}, 100, 0, 0},
		"thrash":      {Capacity{Rate: 1000, Thrash: true}, 1100, 1595 * ms, 1605 * ms},
		"pause":       {Capacity{Rate: 1000, Pause: 100 * ms, PauseEvery: 500 * ms}, 1100, 1300 * ms, 1300 * ms},
	} {
		synctest.Test(t, func(t *testing.T) {
			q, start, served := newQueue(c.Capacity), time.Now(), make(chan time.Duration, 1100)
			taken := 0
			for range cap(served) {
				if q.add(nil, link.Frame{0}) {
					taken++
				}
			}
			go q.run(t.Context(), func(*link.Link, link.Frame) { served <- time.Since(start) })
			var last time.Duration
			for range taken {
				last = <-served
			}
			if taken != c.taken || last < c.from || last > c.to {
				t.Errorf("%s: took %d, and served the last after %v", name, taken, last)
			}
		})
	}
}

func TestAPolicedRateRefillsEvenly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, taken := newQueue(Capacity{Rate: 100, Police: true}), 0
		for range 2000 {
			if q.add(nil, link.Frame{0}) {
				taken++
			}
			time.Sleep(time.Millisecond)
		}
		if taken != 210 {
			t.Errorf("took %d in 2 s", taken)
		}
	})
}

// Of two requests at once, an HSS policed to one a second serves the first.
func TestADistantHSSRefusesOrDrops(t *testing.T) {
	const delay = 30 * time.Millisecond
	for _, drop := range []bool{false, true} {
		h := newBench(t).hss
		h.SetCapacity(Capacity{Rate: 1, Police: true, Drop: drop, Delay: delay})
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		go func() { _ = h.Serve(ctx, listener) }()
		as := sh.Node{Host: "as1", Realm: "ims.test"}
		pull := as.Request(sh.Pull, h.self, alice, ref(0), voicemail)
		l, err := link.Dial(ctx, listener.Addr().String(), as, pull.Header.ApplicationID, nil)
		if err != nil {
			t.Fatal(err)
		}
		defer l.Close()
		start := time.Now()
		first, _ := l.Start(pull)
		second, _ := l.Start(pull)
		if answer, err := first.Wait(ctx, time.Minute); err != nil || sh.ResultOf(answer) != sh.Success || time.Since(start) < delay {
			t.Fatalf("after %v: %v, %v", time.Since(start), answer, err)
		}
		if drop {
			if answer, err := second.Wait(ctx, 3*delay); err == nil {
				t.Errorf("answered %v", answer)
			}
		} else if answer, err := second.Wait(ctx, time.Minute); err != nil || sh.ResultOf(answer) != sh.TooBusy {
			t.Errorf("got %v, %v", answer, err)
		}
	}
}
