package wire

// An Answer is what one walk over an answer finds for an agent. It points into the message.
type Answer struct {
	Message

	Result                    Result // 0 when it reports none
	OriginHost, OriginRealm   AVP
	DRMP, OCSupportedFeatures AVP

	Marks     []Mark // the priority, overload and load AVPs, in order
	Malformed AVPs   // from the first AVP with a wrong length on; empty when there is none
}

// Scan walks an answer, replacing what r held.
func (r *Answer) Scan(m Message) {
	marks := reuse(r.Marks)
	*r = Answer{}
	r.Message, r.Marks = m, marks
	a, rest := m.AVPs().Cut()
	for ; a != nil; a, rest = rest.Cut() {
		switch a.ID() {
		case ResultCode:
			code, _ := a.Uint32()
			r.Result = Result(code)
		case ExperimentalResult:
			if code, ok := a.Members().Find(ExperimentalResultCode).Uint32(); ok && r.Result == 0 {
				r.Result = Experimental | Result(code)
			}
		case OriginHost:
			first(&r.OriginHost, a)
		case OriginRealm:
			first(&r.OriginRealm, a)
		case DRMP:
			first(&r.DRMP, a)
			r.Marks = append(r.Marks, mark(m, a, rest))
		case OCSupportedFeatures:
			first(&r.OCSupportedFeatures, a)
			r.Marks = append(r.Marks, mark(m, a, rest))
		case OCOLR, Load:
			r.Marks = append(r.Marks, mark(m, a, rest))
		default:
		}
	}
	r.Malformed = rest
}
