package hss

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/lab/link"
	"dra/internal/lab/sh"
)

func TestTheQueueServesInOrderAtItsCapacity(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, served := newQueue(Capacity{Rate: 20_000}), make(chan byte, 30_000)
		go q.run(t.Context(), func(_ *link.Link, request link.Frame) { served <- request[0] })
		time.Sleep(time.Minute) // idle time earns no credit
		for i := range cap(served) {
			q.add(nil, link.Frame{byte(i)})
		}
		time.Sleep(time.Second)
		synctest.Wait()
		if len(served) != 20_000 {
			t.Fatalf("served %d in a second", len(served))
		}
		for i := range 20_000 {
			if got := <-served; got != byte(i) {
				t.Fatalf("turn %d went to request %d", i, got)
			}
		}
	})
}

func TestTheQueueHoldsThirtySecondsOfWork(t *testing.T) {
	q, held := newQueue(Capacity{Rate: 10}), 0
	for q.add(nil, link.Frame{0}) {
		held++
	}
	if held != 300 {
		t.Errorf("held %d", held)
	}
}

func TestOnlyARequestThatOffersDOICGetsAReport(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, node := newQueue(Capacity{Rate: 100, DOIC: true, Load: true}), sh.Node{Host: "hss1"}
		for range 50 {
			q.add(nil, link.Frame{0})
		}
		time.Sleep(round)
		ask := func(avps ...*diam.AVP) *diam.Message {
			request := node.Request(sh.Pull, node, avps...)
			answer := node.Answer(request, sh.Success)
			q.report(node.Host, request, answer)
			return answer
		}
		if got := sh.Overload(ask(sh.LossFeature())); got != "hss1 asks for 86% less traffic for 5s" {
			t.Errorf("got %q", got)
		}
		if plain := sh.AVPs(ask().AVP); plain.Has(sh.OCOLR) || plain.Has(sh.OCSupportedFeatures) || !plain.Has(sh.Load) {
			t.Errorf("got %v", plain)
		}
	})
}
