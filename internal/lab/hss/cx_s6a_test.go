package hss

import (
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"dra/internal/dictionary"
	"dra/internal/lab/cx"
	"dra/internal/lab/s6a"
	"dra/internal/lab/sh"
)

func (b *bench) askIn(application, command uint32, want sh.Result, avps ...*diam.AVP) sh.AVPs {
	b.Helper()
	request := sh.Node{Host: "client", Realm: "ims.test"}.RequestIn(application, command, sh.Node{Realm: "ims.test"}, avps...)
	answer, _ := b.hss.answer(request, nil, b.now)
	if sh.ResultOf(answer) != want {
		b.Errorf("want %v, got %v", want, dictionary.Describe(answer))
	}
	return answer.AVP
}

func TestCxFollowsTheRegistrationState(t *testing.T) {
	b := newBench(t)
	uar := func(public, private string, kind int32) sh.AVPs {
		return sh.AVPs{sh.PublicIdentity.Text(public), sh.UserName.Text(private), cx.VisitedNetworkIdentifier.Text("x"), cx.UserAuthorizationType.Enum(kind)}
	}
	const scscf = "sip:scscf1.ims.test"
	for _, c := range []struct {
		command uint32
		avps    sh.AVPs
		want    sh.Result
		server  string
	}{
		{cx.LocationInfo, sh.AVPs{sh.PublicIdentity.Text("tel:+1-555-0100")}, sh.Success, scscf},
		{cx.LocationInfo, sh.AVPs{sh.PublicIdentity.Text("sip:bob@ims.test")}, cx.UnregisteredService, ""},
		{cx.LocationInfo, sh.AVPs{sh.PublicIdentity.Text("")}, sh.UserUnknown, ""},
		{cx.LocationInfo, nil, sh.MissingAVP, ""},
		{cx.UserAuthorization, uar("sip:alice@ims.test", "alice@ims.test", 0)[:3], cx.SubsequentRegistration, scscf},
		{cx.UserAuthorization, uar("sip:alice@ims.test", "alice@ims.test", 0)[:2], sh.MissingAVP, ""},
		{cx.UserAuthorization, uar("sip:alice@ims.test", "alice@ims.test", 1), sh.Success, scscf},
		{cx.UserAuthorization, uar("sip:alice@ims.test", "alice@ims.test", 2), sh.Success, ""},
		{cx.UserAuthorization, uar("sip:alice@ims.test", "alice@ims.test", 3), sh.InvalidAVPValue, ""},
		{cx.UserAuthorization, uar("sip:alice@ims.test", "bob@ims.test", 0), sh.IdentitiesDontMatch, ""},
		{cx.UserAuthorization, uar("sip:bob@ims.test", "bob@ims.test", 0), cx.FirstRegistration, ""},
		{cx.UserAuthorization, uar("sip:bob@ims.test", "bob@ims.test", 1), cx.IdentityNotRegistered, ""},
		{cx.UserAuthorization, uar("sip:eve@ims.test", "eve@ims.test", 0), sh.UserUnknown, ""},
		{sh.Pull, nil, sh.CommandUnsupported, ""},
	} {
		if got := b.askIn(dictionary.Cx, c.command, c.want, c.avps...).Text(sh.ServerName); got != c.server {
			t.Errorf("%v names the server %q", c.want, got)
		}
	}
}

func TestS6aServesAnAttach(t *testing.T) {
	b := newBench(t)
	const imsi = "001010000000002"
	for asked, want := range map[uint32]int{0: 1, 3: 3, 1 << 31: s6a.MaxVectors} {
		avps, _ := s6a.Authentication{IMSI: imsi, Vectors: asked}.AVPs()
		answer := b.askIn(dictionary.S6a, diam.AuthenticationInformation, sh.Success, avps...)
		if got := len(answer.Group(sh.Mandatory(avp.AuthenticationInfo))); got != want {
			t.Errorf("asked for %d vectors, got %d", asked, got)
		}
		b.askIn(dictionary.S6a, diam.AuthenticationInformation, authenticationDataUnavailable, avps[:2]...)
		b.askIn(dictionary.S6a, diam.UpdateLocation, sh.MissingAVP, avps...)
	}
	for flags, want := range map[uint32]string{s6a.InitialAttach: "15550101", s6a.SkipSubscriberData: ""} {
		avps, _ := s6a.Location{IMSI: imsi, Flags: flags}.AVPs()
		data := b.askIn(dictionary.S6a, diam.UpdateLocation, sh.Success, avps...).Group(sh.Mandatory(avp.SubscriptionData))
		if got, _ := dictionary.DecodeTBCD([]byte(data.Text(sh.MSISDN))); got != want {
			t.Errorf("flags %#x gave the number %q", flags, got)
		}
	}
	stranger, _ := s6a.Location{IMSI: "001019999999999"}.AVPs()
	b.askIn(dictionary.S6a, diam.UpdateLocation, sh.UserUnknown, stranger...)
	b.askIn(dictionary.S6a, diam.PurgeUE, sh.CommandUnsupported, stranger...)
	b.askIn(4, diam.CreditControl, sh.ApplicationUnsupported)
}

func TestLIRFindsAnActivePSI(t *testing.T) {
	b := exampleBench(t)
	distinct, matching := sh.PublicIdentity.Text("sip:conference@ims.test"), sh.PublicIdentity.Text("sip:room-1@ims.test")
	if got := b.askIn(dictionary.Cx, cx.LocationInfo, sh.Success, distinct).Text(sh.ServerName); got != "sip:scscf1.ims.test" {
		t.Errorf("the server is %q", got)
	}
	if got := b.askIn(dictionary.Cx, cx.LocationInfo, cx.UnregisteredService, matching).Text(sh.WildcardedPSI); got != roomWildcard {
		t.Errorf("the wildcard is %q", got)
	}
	b.askIn(dictionary.Cx, cx.UserAuthorization, sh.UserUnknown, distinct, sh.UserName.Text("x"), cx.VisitedNetworkIdentifier.Text("x"))
	b.edit("PSIActivation: ACTIVE", "PSIActivation: INACTIVE")
	b.askIn(dictionary.Cx, cx.LocationInfo, sh.UserUnknown, distinct)
}
