package rules

// A sieve looks at four bytes of what a rule's first test needs, and so turns away most messages that do not
// match without a visit to the rule. That halves the cost of 20 such rules in BenchmarkRules.
type sieve struct {
	slot       int32 // negative if it passes everything
	least      int32 // length of the data
	at         int32 // of the four bytes; from the end if negative
	word, mask uint32
}

func newSieve(c *Condition) sieve {
	if len(c.Tests) == 0 || c.Tests[0].Absent {
		return sieve{slot: -1}
	}
	const anyCase = 0xdfdfdfdf
	t := &c.Tests[0]
	s := sieve{slot: int32(t.slot)}
	if len(t.Values) != 1 {
		return s
	}
	var text string
	switch v := &t.Values[0]; {
	case v.kind == exact && len(v.text) >= 4:
		s.least, s.at, s.mask, text = int32(len(v.text)), -4, 0xffffffff, v.text[len(v.text)-4:]
	case v.kind == glob && len(v.head) >= max(4, len(v.tail)):
		s.least, s.at, s.mask, text = int32(len(v.head)), int32(len(v.head)-4), anyCase, v.head[len(v.head)-4:]
	case v.kind == glob && len(v.tail) >= 4:
		s.least, s.at, s.mask, text = int32(len(v.tail)), -int32(len(v.tail)), anyCase, v.tail
	default:
		return s
	}
	s.word = be.Uint32([]byte(text)) & s.mask
	return s
}

// stops reports whether the rule is sure not to match. The findings must be current.
func (s *sieve) stops(f *findings) bool {
	if s.slot < 0 {
		return false
	}
	for next := f.latest[s.slot]; next != 0; next = f.all[next-1].previous {
		data, at := f.all[next-1].data, int(s.at)
		if at < 0 {
			at += len(data)
		}
		if s.mask == 0 || len(data) >= int(s.least) && be.Uint32(data[at:])&s.mask == s.word {
			return false
		}
	}
	return true
}
