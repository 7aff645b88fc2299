package agent

// PeerStatus is the state of one peer.
type PeerStatus struct {
	Host   string `json:"host"`
	State  string `json:"state"` // of RFC 3539: INITIAL, OKAY, SUSPECT, DOWN or REOPEN
	Reason string `json:"reason"`
}

// Peers returns each peer that is connected or that the agent dials, in order of name.
func (a *Agent) Peers() []PeerStatus {
	peers := []PeerStatus{}
	for _, s := range a.node.Peers() {
		peers = append(peers, PeerStatus{Host: s.Host, State: string(s.Health), Reason: s.Reason})
	}
	return peers
}
