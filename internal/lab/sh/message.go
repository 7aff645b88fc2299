package sh

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/app"
	"dra/internal/dictionary"
)

// Command codes, TS 29.329 table 6.1.1, under the names that TS 29.328 gives the procedures.
const (
	Pull      = 306 // UDR
	Update    = 307 // PUR
	SubsNotif = 308 // SNR
	Notif     = 309 // PNR
)

// Features is feature list 1 of TS 29.329 table 7.1.1.
type Features uint32

// The features that the lab supports.
const (
	NotifEff  Features = 1 << 0 // several items in one pull or subscription
	UpdateEff Features = 1 << 1 // several sets of repository data in one update

	LabFeatures = NotifEff | UpdateEff
)

// AVP returns the Supported-Features that offers f.
func (f Features) AVP() *diam.AVP {
	return SupportedFeatures.Group(
		VendorID.Number(dictionary.Vendor3GPP), FeatureListID.Number(1), FeatureList.Number(uint32(f)))
}

// Application returns the AVP that names an application, in a CER or in its own messages.
func Application(id uint32) *diam.AVP {
	switch {
	case app.Find(id) != nil:
		return VendorSpecificApplicationID.Group(VendorID.Number(dictionary.Vendor3GPP), AuthApplicationID.Number(id))
	case id == diam.BASE_ACCOUNTING_APP_ID:
		return AcctApplicationID.Number(id)
	}
	return AuthApplicationID.Number(id)
}

const noStateMaintained = 1 // Auth-Session-State, TS 29.229 §5.3

// Node is the name of a Diameter node.
type Node struct{ Host, Realm string }

// OriginOf returns the node that made m.
func OriginOf(m *diam.Message) Node {
	return Node{AVPs(m.AVP).Text(OriginHost), AVPs(m.AVP).Text(OriginRealm)}
}

// BaseRequest returns a CER, DWR or DPR from n.
func (n Node) BaseRequest(command uint32, avps ...*diam.AVP) *diam.Message {
	m := diam.NewRequest(command, 0, dictionary.Parser())
	add(m, OriginHost.Text(n.Host), OriginRealm.Text(n.Realm))
	add(m, avps...)
	return m
}

// Request returns an Sh request from n. With no to.Host it is routed by realm.
func (n Node) Request(command uint32, to Node, avps ...*diam.AVP) *diam.Message {
	return n.RequestIn(dictionary.Sh, command, to, avps...)
}

// RequestIn is [Node.Request] for any of an HSS's applications.
func (n Node) RequestIn(application, command uint32, to Node, avps ...*diam.AVP) *diam.Message {
	m := diam.NewMessage(command, diam.RequestFlag|diam.ProxiableFlag, application, 0, 0, dictionary.Parser())
	// A random low part keeps apart short-lived processes that share a name (RFC 6733 §8.8).
	session := fmt.Sprintf("%s;%d;%d", n.Host, time.Now().Unix(), rand.Uint32())
	add(m, SessionID.Text(session), Application(application), AuthSessionState.Enum(noStateMaintained),
		OriginHost.Text(n.Host), OriginRealm.Text(n.Realm))
	if to.Host != "" {
		add(m, DestinationHost.Text(to.Host))
	}
	add(m, DestinationRealm.Text(to.Realm))
	add(m, avps...)
	return m
}

// Answer returns n's answer to request (RFC 6733 §6.2).
func (n Node) Answer(request *diam.Message, result Result, avps ...*diam.AVP) *diam.Message {
	m := request.Answer(0)
	// go-diameter replaces an identifier of zero with a random one.
	m.Header.HopByHopID, m.Header.EndToEndID = request.Header.HopByHopID, request.Header.EndToEndID
	if session := AVPs(request.AVP).All(SessionID); len(session) > 0 {
		add(m, session[0])
	}
	if result.IsProtocolError() {
		m.Header.CommandFlags |= diam.ErrorFlag
	} else if id := request.Header.ApplicationID; app.Find(id) != nil {
		add(m, Application(id), AuthSessionState.Enum(noStateMaintained))
	}
	add(m, result.avp(), OriginHost.Text(n.Host), OriginRealm.Text(n.Realm))
	add(m, avps...)
	add(m, AVPs(request.AVP).All(ProxyInfo)...)
	return m
}

func add(m *diam.Message, avps ...*diam.AVP) {
	for _, a := range avps {
		m.AddAVP(a)
	}
}
