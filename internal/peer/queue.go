package peer

import (
	"errors"
	"math/bits"
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"dra/internal/memory"
	"dra/internal/wire"
	"dra/overload"
)

// Messages wait in lanes, and leave from the lowest lane first. The sixteen DRMP priorities lie
// between these two.
const (
	first = 0  // CEA and watchdog
	last  = 17 // DPR and DPA, which must follow all that is owed
)

// maxWrite bounds one write, and so how much an urgent message can find ahead of it.
const maxWrite = 128 << 10

// keepTime is how long a queue keeps the buffers that a backlog made it grow. A busy link would
// otherwise grow them again at once.
const keepTime = 10 * time.Second

// minKept is what an idle queue may keep when memory is short.
const minKept = 2 << 10

// backlogStep, a power of two, is how roughly a backlog can be read without its lock. It is small
// beside the limits, and spares nearly every message an atomic step.
const backlogStep = 64 << 10

var errBacklog = errors.New("the peer does not read what we send")

type lane struct {
	buf  []byte
	head int // buf[head:] is unsent
}

// A queue is a link's batching writer. Any goroutine appends messages and then flushes, and none
// ever waits for the peer: a flush writes what the socket takes at once, and leaves the rest to
// the queue's own goroutine.
type queue struct {
	conn   *conn
	budget *memory.Budget
	wake   chan struct{} // passes the writer's role to the goroutine

	roughBacklog atomic.Int64 // rounded down to a backlogStep

	mu         sync.Mutex
	room       sync.Cond // answers has fallen, or the queue has closed
	backlog    int64     // unsent bytes
	answers    int64     // the part of backlog that is answers
	lanes      [last + 1]lane
	open       Draft     // the only one, since it holds mu
	filled     uint32    // a bit for each lane that holds something
	writing    bool      // somebody has the writer's role
	backlogged time.Time // when more than one write last waited, unless the buffers have been given back since
	held       int       // bytes of buffers, as counted in the budget
	err        error     // why it closed

	// Whoever has the writer's role owns these.
	batch    []byte
	written  int
	answered int64 // the part of the batch that is answers
	tryWrite func([]byte) (n int, done bool)
}

func (q *queue) init(c *conn, budget *memory.Budget) {
	q.conn, q.budget, q.wake, q.room.L, q.open.queue = c, budget, make(chan struct{}, 1), &q.mu, q
	q.tryWrite = c.writer()
}

// A Draft is a message being written straight into a link's queue, which stays locked until
// [Draft.Send] or [Draft.Discard]. After either, it may be somebody else's.
type Draft struct {
	Bytes []byte // append the message to these

	queue       *queue
	lane, start int
}

// Draft starts a message, which leaves ahead of any waiting one with a lower priority.
func (l *Link) Draft(priority overload.Priority) *Draft {
	return l.out.draft(first + 1 + int(priority))
}

func (q *queue) draft(lane int) *Draft {
	q.mu.Lock()
	d, buf := &q.open, q.lanes[lane].buf
	d.Bytes, d.lane, d.start = buf, lane, len(buf)
	return d
}

// Message returns what has been appended so far.
func (d *Draft) Message() wire.Message { return d.Bytes[d.start:] }

// Discard drops the message.
func (d *Draft) Discard() {
	d.Bytes = nil
	d.queue.mu.Unlock()
}

// Send fills in the message's length and queues it. It leaves at the next [Link.Flush].
func (d *Draft) Send() {
	q, m := d.queue, d.Message()
	if q.err != nil {
		d.Discard()
		return
	}
	m.Seal()
	q.hold(cap(d.Bytes) - cap(q.lanes[d.lane].buf))
	q.lanes[d.lane].buf, d.Bytes = d.Bytes, nil
	q.filled |= 1 << d.lane
	if !m.Is(wire.FlagRequest) {
		q.answers += int64(len(m))
	}
	q.addBacklog(len(m))
	overflows := q.backlog > maxBacklog
	q.mu.Unlock()
	if overflows {
		_ = q.close(errBacklog)
	}
}

// addBacklog counts more unsent bytes, or fewer. The caller holds q.mu.
func (q *queue) addBacklog(bytes int) {
	q.backlog += int64(bytes)
	if rough := q.backlog &^ (backlogStep - 1); rough != q.roughBacklog.Load() {
		q.roughBacklog.Store(rough)
	}
}

// unsent returns the backlog and its answers to the byte.
func (q *queue) unsent() (backlog, answers int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.backlog, q.answers
}

// hold counts a change in the size of the buffers. The caller holds q.mu.
func (q *queue) hold(bytes int) {
	if bytes != 0 {
		q.held += bytes
		q.budget.Add(bytes)
	}
}

func (q *queue) put(lane int, m wire.Message) {
	d := q.draft(lane)
	d.Bytes = append(d.Bytes, m...)
	d.Send()
}

// Congested reports whether so much is unsent that the link should get no more requests of a priority.
func (l *Link) Congested(p overload.Priority) bool {
	return l.out.roughBacklog.Load() >= p.Share(maxRequestBacklog)
}

// Withdraw removes the drafted requests that are no longer wanted, unless they are being written.
func (l *Link) Withdraw(wanted func(hopByHop uint32) bool) {
	q := &l.out
	q.mu.Lock()
	defer q.mu.Unlock()
	for i := first + 1; i < last; i++ {
		if q.filled&(1<<i) == 0 {
			continue
		}
		old := q.lanes[i]
		kept := old.buf[:0]
		for rest := old.buf[old.head:]; len(rest) > 0; {
			m := wire.Message(rest[:wire.Length(rest)])
			rest = rest[len(m):]
			if !m.Is(wire.FlagRequest) || wanted(m.HopByHop()) {
				kept = append(kept, m...)
			}
		}
		if len(kept) == 0 {
			kept, q.filled = nil, q.filled&^(1<<i)
		}
		q.addBacklog(len(kept) - len(old.buf[old.head:]))
		q.hold(cap(kept) - cap(old.buf))
		q.lanes[i] = lane{buf: kept}
	}
}

// Flush starts to send what is queued. It never blocks.
func (l *Link) Flush() { l.out.flush() }

func (q *queue) flush() {
	q.mu.Lock()
	if q.writing || q.filled == 0 {
		q.mu.Unlock()
		return
	}
	q.writing = true
	q.take()
	q.mu.Unlock()
	var done bool // writing here saves the wait for another goroutine, which would double our latency
	if q.written, done = q.tryWrite(q.batch); !done || q.advance() {
		q.handOver()
	}
}

// FlushSoon is [Link.Flush] once the goroutines that are ready to run have had their turn. On a
// busy link, one write then carries the messages of many connections.
func (l *Link) FlushSoon() {
	q := &l.out
	q.mu.Lock()
	idle := !q.writing && q.filled != 0
	if idle {
		q.writing, q.batch, q.written, q.answered = true, q.batch[:0], 0, 0
	}
	q.mu.Unlock()
	if idle {
		q.handOver()
	}
}

func (q *queue) handOver() {
	select {
	case q.wake <- struct{}{}:
	default: // closing has woken it
	}
}

// write is the queue's goroutine. It may block for ever on a peer that stops reading; the
// watchdog then closes the link.
func (q *queue) write() {
	for range q.wake {
		for more := true; more; more = q.advance() {
			if q.failure() != nil {
				return
			}
			if len(q.batch) == 0 { // from FlushSoon
				runtime.Gosched()
			} else if _, err := q.conn.Write(q.batch[q.written:]); err != nil {
				_ = q.close(err)
				return
			}
		}
	}
}

// advance follows a whole batch: it takes the next one, or gives up the writer's role.
func (q *queue) advance() (more bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.addBacklog(-len(q.batch))
	if q.answered != 0 {
		q.answers -= q.answered
		q.room.Signal()
	}
	q.writing = q.filled != 0
	if q.writing {
		q.take()
	} else if !q.backlogged.IsZero() && time.Since(q.backlogged) > keepTime || q.held > minKept && !q.budget.Spare() {
		q.lanes, q.batch, q.backlogged = [last + 1]lane{}, nil, time.Time{}
		q.hold(-q.held)
	}
	return q.writing
}

// take moves the most urgent messages into the batch. The caller holds q.mu.
func (q *queue) take() {
	q.batch, q.written, q.answered = q.batch[:0], 0, 0
	l := &q.lanes[bits.TrailingZeros32(q.filled)]
	if bits.OnesCount32(q.filled) == 1 && l.head == 0 && len(l.buf) <= maxWrite { // as nearly always
		q.batch, l.buf, q.filled = l.buf, q.batch, 0
		q.answered = q.answers
		return
	}
	q.backlogged = time.Now()
	before := cap(q.batch)
	for q.filled != 0 && len(q.batch) < maxWrite {
		i := bits.TrailingZeros32(q.filled)
		l := &q.lanes[i]
		m := wire.Message(l.buf[l.head:][:wire.Length(l.buf[l.head:])])
		q.batch = append(q.batch, m...)
		if !m.Is(wire.FlagRequest) {
			q.answered += int64(len(m))
		}
		l.drop(len(m))
		if len(l.buf) == 0 {
			q.filled &^= 1 << i
		}
	}
	q.hold(cap(q.batch) - before)
}

// drop removes sent bytes from a lane.
func (l *lane) drop(n int) {
	l.head += n
	if unsent := l.buf[l.head:]; len(unsent) == 0 || l.head > maxWrite && l.head > len(unsent) {
		*l = lane{buf: l.buf[:copy(l.buf, unsent)]}
	}
}

// awaitRoom holds the link's reader back while the peer leaves its answers unread. Unread requests
// do not count: an HSS may be unable to take more of them until we have read its answers.
func (q *queue) awaitRoom() (paused bool) {
	if q.roughBacklog.Load() < pauseBacklog {
		return false
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	for ; q.answers > pauseBacklog && q.err == nil; paused = true {
		q.room.Wait()
	}
	return paused
}

func (q *queue) failure() error {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.err
}

// close ends the connection and drops what is unsent. It returns the first cause that it was given.
func (q *queue) close(cause error) error {
	if cause == nil {
		cause = net.ErrClosed
	}
	q.mu.Lock()
	if q.err != nil {
		defer q.mu.Unlock()
		return q.err
	}
	q.err, q.lanes, q.filled = cause, [last + 1]lane{}, 0
	q.hold(-q.held)
	q.room.Signal()
	q.mu.Unlock()
	q.conn.Close()
	q.handOver()
	return cause
}
