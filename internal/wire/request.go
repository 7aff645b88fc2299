package wire

// A Request is what one walk over a request finds for an agent. It points into the message.
type Request struct {
	Message

	SessionID, OriginHost, OriginRealm AVP
	DestinationHost, DestinationRealm  AVP
	RouteRecords, ProxyInfos           []AVP

	// Public-Identity is taken from inside User-Identity on Sh, and from the top level otherwise.
	UserIdentity, PublicIdentity, MSISDN, ExternalIdentifier AVP
	WildcardedPublicIdentity, WildcardedIMPU, UserName       AVP

	DRMP, SessionPriority, OCSupportedFeatures AVP

	Marks     []Mark // the destination, priority, overload and load AVPs, in order
	Malformed AVPs   // from the first AVP with a wrong length on; empty when there is none
	Repeated  AVP    // the first repeat of an AVP that routing needs to be single
}

// Scan walks a request, replacing what r held. It looks one level into the groups that an agent
// reads or echoes, and never deeper.
func (r *Request) Scan(m Message) {
	*r = Request{Message: m, RouteRecords: reuse(r.RouteRecords), ProxyInfos: reuse(r.ProxyInfos), Marks: reuse(r.Marks)}
	a, rest := m.AVPs().Cut()
	for ; a != nil; a, rest = rest.Cut() {
		switch a.ID() {
		case SessionID:
			first(&r.SessionID, a)
		case OriginHost:
			r.single(&r.OriginHost, a)
		case OriginRealm:
			first(&r.OriginRealm, a)
		case DestinationHost:
			r.single(&r.DestinationHost, a)
			r.Marks = append(r.Marks, mark(m, a, rest))
		case DestinationRealm:
			r.single(&r.DestinationRealm, a)
			r.Marks = append(r.Marks, mark(m, a, rest))
		case RouteRecord:
			r.RouteRecords = append(r.RouteRecords, a)
		case ProxyInfo:
			if r.sound(a.Members().Malformed()) {
				r.ProxyInfos = append(r.ProxyInfos, a)
			}
		case UserIdentity:
			if m.Application() == AppSh {
				r.single(&r.UserIdentity, a)
				r.scanUserIdentity(a.Members())
			}
		case PublicIdentity:
			if m.Application() != AppSh {
				first(&r.PublicIdentity, a)
			}
		case WildcardedPublicIdentity:
			first(&r.WildcardedPublicIdentity, a)
		case WildcardedIMPU:
			first(&r.WildcardedIMPU, a)
		case UserName:
			first(&r.UserName, a)
		case SessionPriority:
			first(&r.SessionPriority, a)
		case DRMP:
			first(&r.DRMP, a)
			r.Marks = append(r.Marks, mark(m, a, rest))
		case OCSupportedFeatures:
			r.sound(a.Members().Malformed())
			first(&r.OCSupportedFeatures, a)
			r.Marks = append(r.Marks, mark(m, a, rest))
		case OCOLR, Load:
			r.Marks = append(r.Marks, mark(m, a, rest))
		default:
		}
	}
	r.sound(rest)
}

func (r *Request) scanUserIdentity(members AVPs) {
	a, rest := members.Cut()
	for ; a != nil; a, rest = rest.Cut() {
		switch a.ID() {
		case PublicIdentity:
			first(&r.PublicIdentity, a)
		case MSISDN:
			first(&r.MSISDN, a)
		case ExternalIdentifier:
			first(&r.ExternalIdentifier, a)
		default:
		}
	}
	r.sound(rest)
}

func first(field *AVP, a AVP) {
	if *field == nil {
		*field = a
	}
}

func (r *Request) single(field *AVP, a AVP) {
	if *field != nil {
		field = &r.Repeated
	}
	first(field, a)
}

// sound reports whether a walk left nothing over, and otherwise keeps the first such fault.
func (r *Request) sound(leftover AVPs) bool {
	if len(leftover) > 0 && r.Malformed == nil {
		r.Malformed = leftover
	}
	return len(leftover) == 0
}
