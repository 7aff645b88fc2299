package hss

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"go.uber.org/zap"

	"dra/internal/dictionary"
	"dra/internal/lab/sh"
)

var (
	alice    = sh.User{Public: "sip:alice@ims.test"}.AVP()
	aliceTel = sh.User{Public: "tel:+1-555-0100;x=y"}.AVP()
	number   = sh.User{MSISDN: "15550100"}.AVP()
	bob      = sh.User{Public: "sip:%62ob@IMS.test;user=ip"}.AVP()
	nobody   = sh.User{Public: "sip:Alice@ims.test"}.AVP()

	voicemail = sh.ServiceIndication.Text("voicemail")
	features  = sh.LabFeatures.AVP()
	on        = sh.SubsReqType.Enum(sh.Subscribe)
	off       = sh.SubsReqType.Enum(sh.Unsubscribe)
)

func ref(n int32) *diam.AVP { return sh.DataReference.Enum(n) }

func stored(service string, sequence uint16, xml string) sh.Repository {
	r := sh.Repository{Service: service, Sequence: sequence}
	if xml != "" {
		r.Data = &sh.ServiceData{XML: xml}
	}
	return r
}

func data(items ...sh.Repository) *diam.AVP {
	var d sh.Data
	for _, item := range items {
		d = append(d, item.Element())
	}
	return d.AVP()
}

// bench drives an HSS with no sockets and a clock of its own.
type bench struct {
	*testing.T
	hss *HSS
	now time.Time
	due []notification // from the last request
}

func newBench(t *testing.T) *bench {
	subscribers, err := Load("")
	if err != nil {
		t.Fatal(err)
	}
	return &bench{T: t, hss: New(sh.Node{Host: "hss1", Realm: "ims.test"}, subscribers, zap.NewNop()), now: time.Unix(1_800_000_000, 0)}
}

func (b *bench) ask(as string, command uint32, want sh.Result, avps ...*diam.AVP) sh.AVPs {
	b.Helper()
	raw, _ := sh.Node{Host: as, Realm: "ims.test"}.Request(command, sh.Node{Realm: "ims.test"}, avps...).Serialize()
	request, err := diam.ReadMessage(bytes.NewReader(raw), dictionary.Parser())
	if err != nil {
		b.Fatal(err)
	}
	var answer *diam.Message
	if answer, b.due = b.hss.answer(request, nil, b.now); sh.ResultOf(answer) != want {
		b.Errorf("want %v, got %v", want, dictionary.Describe(answer))
	}
	return answer.AVP
}

// change updates alice's voicemail as as1, and checks who is notified.
func (b *bench) change(sequence uint16, xml string, notified ...string) {
	b.Helper()
	b.ask("as1", sh.Update, sh.Success, alice, ref(0), data(stored("voicemail", sequence, xml)))
	var got []string
	for _, n := range b.due {
		got = append(got, n.as.Host)
	}
	if !slices.Equal(got, notified) {
		b.Errorf("change %d notified %v, want %v", sequence, got, notified)
	}
}

var layout = regexp.MustCompile(`<\?xml.*\?>|\n *|</?Sh-Data>`)

func content(avps sh.AVPs) string { return layout.ReplaceAllString(avps.Text(sh.UserData), "") }

func TestResultsComeInTheOrderOfTheSteps(t *testing.T) {
	b := newBench(t)
	stranger := sh.UserName.Text("bob@ims.test")
	for command, denied := range map[uint32]sh.Result{sh.Pull: sh.CannotBeRead, sh.Update: sh.CannotBeModified, sh.SubsNotif: sh.CannotBeNotified} {
		rest := []*diam.AVP{on, sh.ServiceIndication.Text("none"), data(stored("none", 9, "<a/>"))}
		b.ask("as1", command, denied, append(rest, ref(20), nobody, stranger)...)
		b.ask("as1", command, sh.UserUnknown, append(rest, ref(0), nobody, stranger)...)
		b.ask("as1", command, sh.IdentitiesDontMatch, append(rest, ref(0), number, stranger)...)
		b.ask("as1", command, sh.OperationNotAllowed, append(rest, ref(0), number)...)
	}
	b.ask("as1", sh.SubsNotif, sh.CannotBeNotified, alice, on, ref(17))
	b.ask("as1", sh.SubsNotif, sh.SubsDataAbsent, alice, on, ref(0), sh.ServiceIndication.Text("none"))
	b.ask("as1", sh.Pull, sh.OperationNotAllowed, number, ref(10), sh.IdentitySet.Enum(sh.AliasIdentities))
}

func TestBadRequestsNameTheAVP(t *testing.T) {
	b := newBench(t)
	for _, c := range []struct {
		command uint32
		want    sh.Result
		failed  sh.Attribute
		avps    sh.AVPs
	}{
		{sh.Pull, sh.MissingAVP, sh.UserIdentity, sh.AVPs{ref(10)}},
		{sh.Pull, sh.MissingAVP, sh.ServiceIndication, sh.AVPs{alice, ref(0)}},
		{sh.Pull, sh.InvalidAVPValue, sh.UserIdentity, sh.AVPs{sh.UserIdentity.Group(sh.MSISDN.Text("\xaa")), ref(10)}},
		{sh.Pull, sh.InvalidAVPValue, sh.IdentitySet, sh.AVPs{alice, ref(10), sh.IdentitySet.Enum(-1)}},
		{sh.Pull, sh.AVPOccursTooManyTimes, sh.DataReference, sh.AVPs{alice, ref(10), ref(11)}},
		{sh.Update, sh.InvalidAVPValue, sh.UserData, sh.AVPs{alice, ref(0), sh.UserData.Text("<Sh-Data>")}},
		{sh.Update, sh.InvalidAVPValue, sh.UserData, sh.AVPs{alice, ref(0), data(stored("x", 0, "<a/><b/>"))}},
		{sh.SubsNotif, sh.InvalidAVPValue, sh.SubsReqType, sh.AVPs{alice, ref(10), sh.SubsReqType.Enum(2)}},
	} {
		if !b.ask("as1", c.command, c.want, c.avps...).Group(sh.FailedAVP).Has(c.failed) {
			t.Errorf("%v: no %s in Failed-AVP", c.want, c.failed.Name())
		}
	}
	b.ask("as1", sh.Notif, sh.CommandUnsupported, alice)
	b.ask("as1", sh.Pull, sh.UnableToDeliver, sh.DestinationHost.Text("hss2"), alice, ref(10))
}

func TestShDataFollowsAnnexD(t *testing.T) {
	b := newBench(t)
	const identities = "<IMSPublicIdentity>sip:bob@ims.test</IMSPublicIdentity><IMSPublicIdentity>tel:+15550101</IMSPublicIdentity>"
	got := content(b.ask("as1", sh.Pull, sh.Success, features, bob,
		ref(33), ref(32), ref(17), ref(12), ref(11), ref(10), ref(0), voicemail, sh.ServiceIndication.Text("a<b")))
	want := "<PublicIdentifiers>" + identities + "<MSISDN>15550101</MSISDN></PublicIdentifiers>" +
		"<RepositoryData><ServiceIndication>voicemail</ServiceIndication><SequenceNumber>0</SequenceNumber>" +
		"<ServiceData><greeting>standard</greeting></ServiceData></RepositoryData>" +
		"<RepositoryData><ServiceIndication>a&lt;b</ServiceIndication><SequenceNumber>0</SequenceNumber></RepositoryData>" +
		"<Sh-IMS-Data><SCSCFName></SCSCFName><IMSUserState>0</IMSUserState></Sh-IMS-Data>" + strings.Repeat("<Extension>", 5) +
		"<IMSI>001010000000002</IMSI><IMSPrivateUserIdentity>bob@ims.test</IMSPrivateUserIdentity>" + strings.Repeat("</Extension>", 5)
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	got = content(b.ask("as1", sh.Pull, sh.Success, features, bob, ref(10), sh.IdentitySet.Enum(0), sh.IdentitySet.Enum(1)))
	if want := "<Extension><RegisteredIdentities></RegisteredIdentities><AllIdentities>" + identities + "</AllIdentities></Extension>"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if b.ask("as1", sh.Pull, sh.Success, bob, ref(12)).Has(sh.UserData) {
		t.Error("User-Data although nothing is available")
	}
}

func TestFeatureNegotiation(t *testing.T) {
	b := newBench(t)
	if b.ask("as1", sh.Pull, sh.Success, alice, ref(10)).Has(sh.SupportedFeatures) {
		t.Error("features offered to an AS that offered none")
	}
	offer := sh.Features(0b1001).AVP()
	for _, want := range []sh.Result{sh.Success, sh.FeatureUnsupported} {
		if got := b.ask("as1", sh.Pull, want, offer, alice, ref(10), ref(11)).Group(sh.SupportedFeatures).Number(sh.FeatureList); got != 0b11 {
			t.Errorf("Feature-List %b", got)
		}
		offer.Flags |= avp.Mbit
	}
}

func TestSequenceNumbers(t *testing.T) {
	b := newBench(t)
	put := func(sequence uint16, xml string, want sh.Result) {
		t.Helper()
		b.ask("as1", sh.Update, want, alice, ref(0), data(stored("new", sequence, xml)))
	}
	put(1, "<a/>", sh.OutOfSync)
	put(0, "", sh.OperationNotAllowed)
	put(0, "<a>"+strings.Repeat("x", maxServiceData)+"</a>", sh.TooMuchData)
	put(0, "<a/>", sh.Success)
	put(0, "<a/>", sh.OutOfSync)
	put(2, "<a/>", sh.OutOfSync)
	put(1, "<b/>", sh.Success)
	put(2, "", sh.Success)
	put(3, "<a/>", sh.OutOfSync)

	b.hss.subscribers.byUser[sh.User{MSISDN: "15550100"}].profile.set(stored("new", 65535, "<a/>").Element())
	put(0, "<c/>", sh.OutOfSync)
	put(1, "<c/>", sh.Success)
	got := content(b.ask("as1", sh.Pull, sh.Success, aliceTel, ref(0), sh.ServiceIndication.Text("new")))
	if !strings.Contains(got, "<SequenceNumber>1</SequenceNumber><ServiceData><c/></ServiceData>") {
		t.Errorf("through an alias: %s", got)
	}
}

func TestUpdateEffIsAllOrNothing(t *testing.T) {
	b := newBench(t)
	good := data(stored("voicemail", 1, "<a/>"), stored("new", 0, "<a/>"))
	b.ask("as1", sh.Update, sh.UnableToComply, alice, ref(0), good)
	id := b.ask("as1", sh.Update, sh.OutOfSync, features, alice, ref(0),
		data(stored("voicemail", 1, "<a/>"), stored("new", 7, "<a/>"))).Group(sh.RepositoryDataID)
	if id.Text(sh.ServiceIndication) != "new" || id.Number(sh.SequenceNumber) != 7 {
		t.Errorf("Repository-Data-ID %v", id)
	}
	b.ask("as1", sh.Update, sh.Success, features, alice, ref(0), good)
}

func TestSubscriptionsEnd(t *testing.T) {
	b := newBench(t)
	subscribe := func(as string, avps ...*diam.AVP) sh.AVPs {
		return b.ask(as, sh.SubsNotif, sh.Success, append(avps, alice, ref(0), voicemail)...)
	}
	expiry := b.now.Add(time.Minute)
	subscribe("as1", on) // the author, who is never told
	subscribe("once", on, sh.OneTimeNotification.Enum(sh.OneTimeRequested))
	subscribe("timed", on, sh.ExpiryTime.Time(expiry.Add(time.Hour)))
	if got := subscribe("timed", on, sh.ExpiryTime.Time(expiry)).Time(sh.ExpiryTime); !got.Equal(expiry) {
		t.Errorf("granted %v", got)
	}
	subscribe("leaver", on)
	subscribe("stayer", on)
	subscribe("stranger", off)
	b.ask("partial", sh.SubsNotif, sh.SubsDataAbsent, features, on, alice, ref(0), voicemail, sh.ServiceIndication.Text("none"))

	b.change(1, "<a/>", "once", "timed", "leaver", "stayer")
	subscribe("leaver", off)
	b.now = expiry
	b.change(2, "<a/>", "timed", "stayer")
	b.now = expiry.Add(time.Second)
	b.change(3, "", "stayer")
	b.change(0, "<a/>")
}

func TestSendData(t *testing.T) {
	b := newBench(t)
	for indication, want := range []string{"", "<Sh-IMS-Data><SCSCFName>sip:scscf1.ims.test</SCSCFName></Sh-IMS-Data>"} {
		if got := content(b.ask("as1", sh.SubsNotif, sh.Success, on, alice, ref(12), sh.SendDataIndication.Enum(int32(indication)))); got != want {
			t.Errorf("indication %d: %q", indication, got)
		}
	}
}

func TestNotificationNamesTheASAndItsIdentity(t *testing.T) {
	b := newBench(t)
	b.ask("as2", sh.SubsNotif, sh.Success, on, aliceTel, ref(0), voicemail)
	b.change(1, "<a/>", "as2")
	pnr := b.due[0].request(b.hss.self)
	if user, _ := sh.UserOf(pnr); user.Public != "tel:+1-555-0100;x=y" || sh.AVPs(pnr.AVP).Text(sh.DestinationHost) != "as2" {
		t.Errorf("got %v", dictionary.Describe(pnr))
	}
	b.hss.notified(b.due[0], sh.Node{Host: "as2"}.Answer(pnr, sh.UserUnknown))
	b.change(2, "<a/>")
}

func TestBadFilesNameLineAndCause(t *testing.T) {
	const head = "subscribers:\n  - impu: sip:a@b\n"
	for text, want := range map[string]string{
		"":                                           "f.yaml:1: the file is empty",
		"users: []":                                  `f.yaml:1: unknown key "users"`,
		head + "    msidn: 1":                        `f.yaml:3: unknown key "msidn"`,
		head + "    msisdn: 12x":                     "f.yaml:3: msisdn must be",
		head + "    impu: sip:c@d":                   `f.yaml:3: "impu" is given twice`,
		head + "  - impu: sip:a@B":                   `f.yaml:3: "sip:a@B" is already in use`,
		head + "  - impu: alice":                     `f.yaml:3: impu "alice" is not a SIP or tel URI`,
		head + "  - imsi: 1":                         "f.yaml:3: a subscriber needs an impu",
		head + "    repository: {x: <a>}":            "f.yaml:3: service data is not well-formed",
		head + "    repository: {x: hello}":          "f.yaml:3: service data must be one XML element",
		head + "    repository: {x: }":               "f.yaml:3: service data must be one XML element",
		head + "    psi: sip:c@d":                    "f.yaml:3: an entry has either",
		head + "  - psi: sip:c!(!@d":                 `f.yaml:3: "sip:c!(!@d": error parsing regexp`,
		head + "  - {psi: sip:c@d, imsi: 1}":         "f.yaml:3: a psi has no msisdn or imsi",
		head + "    data: {PSIActivation: 1}":        "f.yaml:3: a public user identity has no PSIActivation",
		head + "    data: {STNSR: 1}":                `f.yaml:3: data has no element "STNSR"; did you mean STN-SR?`,
		head + "    data: {IMSI: 1}":                 "f.yaml:3: IMSI comes from the subscriber's key imsi",
		head + "    data: {CSRN: [1, 2]}":            "f.yaml:3: CSRN cannot be a list",
		head + "    data: {CSRN: }":                  "f.yaml:3: CSRN needs one value",
		head + "    data: {IMSUserState: 4}":         "f.yaml:3: IMSUserState must be one of 0 (NOT_REGISTERED)",
		head + "    data: {DSAI: {DSAI-Tag: x}}":     "f.yaml:3: DSAI needs DSAI-Value",
		head + "    data: {ChargingInformation: {}}": "f.yaml:3: ChargingInformation needs one of",
		head + "    imsi: @":                         "f.yaml:3: found character",
		head + "---\nsubscribers: []":                "f.yaml:4: a second document",
	} {
		if _, err := Parse("f.yaml", []byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestTheExampleFileLoads(t *testing.T) {
	s, err := Load("../../../configs/lab-subscribers.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if imsi := s.byUser[sh.User{MSISDN: "15550100"}].imsi; s.Len() != 4 || imsi != "001010000000001" {
		t.Errorf("%d subscribers, IMSI %s", s.Len(), imsi)
	}
}
