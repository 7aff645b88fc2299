package meter

import (
	"maps"
	"sync"
	"sync/atomic"
)

// shards is how many sets of counters share the work, so that cores seldom write to the same one.
const shards = 8

// A Command names one kind of request. Both names come from a bounded set.
type Command struct{ App, Name string }

// Commands counts requests, their answers and their failures, by command.
type Commands struct {
	ledger   *Ledger // for its windows
	turn     atomic.Uint32
	failures [shards]failures

	mu       sync.Mutex
	accounts map[Command]*[shards]Account
}

// NewCommands returns an empty count.
func NewCommands() *Commands {
	return &Commands{ledger: NewLedger(), accounts: map[Command]*[shards]Account{}}
}

// A Shard is the part of [Commands] that one worker counts into.
type Shard struct {
	all    *Commands
	number uint32
}

// Shard returns each in turn.
func (c *Commands) Shard() Shard { return Shard{c, c.turn.Add(1) % shards} }

// Of returns a command's account, which lasts for ever.
func (s Shard) Of(command Command) *Account {
	c := s.all
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.accounts[command] == nil {
		c.accounts[command] = new([shards]Account)
		for i := range shards {
			c.ledger.backdate(&c.accounts[command][i])
		}
	}
	return &c.accounts[command][s.number]
}

// Each visits the commands that have been seen, with their totals and their recent rates.
func (c *Commands) Each(visit func(Command, *Tally, *Rates)) {
	c.mu.Lock()
	all := maps.Clone(c.accounts)
	c.mu.Unlock()
	c.ledger.slide()
	for command, accounts := range all {
		var total Tally
		var recent Rates
		for i := range accounts {
			total.add(new(accounts[i].read()))
			recent.Add(c.ledger.RecentOf(&accounts[i]))
		}
		visit(command, &total, &recent)
	}
}
