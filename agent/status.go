package agent

// PeerStatus is the state of one peer.
type PeerStatus struct {
	Host   string `json:"host"`
	State  string `json:"state"` // of RFC 3539: INITIAL, OKAY, SUSPECT, DOWN or REOPEN
	Reason string `json:"reason"`

	Pending int `json:"pending"` // requests that wait for its answer
	Owed    int `json:"owed"`    // its requests that wait for ours
	Limit   int `json:"limit"`   // the adaptive limit on its outstanding requests; 0 for none
}

// Peers returns each peer that is connected or that the agent dials, in order of name.
func (a *Agent) Peers() []PeerStatus {
	peers := []PeerStatus{}
	for _, s := range a.node.Peers() {
		status := PeerStatus{Host: s.Host, State: string(s.Health), Reason: s.Reason}
		a.mu.RLock()
		if c := a.byName[s.Host]; c != nil {
			status.Pending, status.Owed = c.pending.load.count(), c.owed.count()
		}
		a.mu.RUnlock()
		if h := a.current.Load().hosts[s.Host]; h != nil {
			status.Limit = h.direct.limiter.Limit(clock())
		}
		peers = append(peers, status)
	}
	return peers
}
