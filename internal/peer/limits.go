package peer

import "time"

// What one peer, or a crowd of strangers, can cost us. The manual lists these limits.
const (
	maxConnections = 16384
	maxSlots       = 256                     // connections under one name
	maxStrangers   = 4096                    // connections that have yet to send a CER
	exchangeTime   = 5 * time.Second         // to connect and exchange capabilities
	connectTime    = 2 * time.Second         // of that, for an address that is not the last to try
	lookUpTime     = time.Minute             // before that: a silent name server costs 5 s for each search domain
	settleTime     = 1500 * time.Millisecond // that a DPA waits for answers still owed
	maxExchange    = 64 << 10                // bytes in a CER or CEA

	maxRequestBacklog = 16 << 20 // unsent bytes beyond which a link takes no more requests
	pauseBacklog      = 4 << 20  // unsent bytes of answers beyond which we stop reading the peer
	maxBacklog        = 64 << 20 // unsent bytes beyond which the link is closed
)
