package peer

import (
	"cmp"
	"errors"
	"slices"
	"time"
)

var errHoarding = errors.New("the agent is short of memory, and this peer leaves the most unread or unfinished")

// evict keeps peers that do not read, or do not finish their messages, from using up
// the memory budget. While it is pressed, they may have an eighth between them.
func (n *Node) evict() {
	type hoarder struct {
		link  *Link
		bytes int64
	}
	for {
		select {
		case <-n.stopping.Done():
			return
		case <-n.budget.Pressed():
		}
		var hoarders []hoarder
		excess := -n.budget.Limit() / 8
		for _, l := range n.openLinks() {
			if bytes := l.hoarded(); bytes > 0 && l.out.failure() == nil {
				hoarders, excess = append(hoarders, hoarder{l, bytes}), excess+bytes
			}
		}
		slices.SortFunc(hoarders, func(a, b hoarder) int { return cmp.Compare(b.bytes, a.bytes) })
		for i := 0; excess > 0; i++ {
			excess -= hoarders[i].bytes
			_ = hoarders[i].link.out.close(errHoarding)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// hoarded leaves out a server's unread requests. Servers are few, and closing one would harm its clients.
func (l *Link) hoarded() int64 {
	backlog, answers := l.out.unsent()
	if l.server.Load() {
		return l.in.forced.Load() + answers
	}
	return l.in.forced.Load() + backlog
}

func (n *Node) openLinks() (links []*Link) {
	for _, p := range n.all() {
		p.mu.Lock()
		if p.link != nil {
			links = append(links, p.link)
		}
		p.mu.Unlock()
	}
	return links
}
