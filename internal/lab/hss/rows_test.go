package hss

import (
	"slices"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dataref"
	"dra/internal/lab/sh"
)

var (
	conference = sh.User{Public: "sip:conference@ims.test"}.AVP()
	room       = sh.User{Public: "sip:room-1@IMS.test"}.AVP()
	as1        = sh.ServerName.Text("sip:as1.ims.test")
	sendData   = sh.SendDataIndication.Enum(sh.UserDataRequested)
)

const roomWildcard = "sip:room-![0-9]+!@ims.test"

func exampleBench(t *testing.T) *bench {
	b := newBench(t)
	b.edit()
	return b
}

// edit puts the example file in force, with pairs of old and new text replaced.
func (b *bench) edit(pairs ...string) {
	b.due = b.hss.replace(must(Parse("lab.yaml", []byte(strings.NewReplacer(pairs...).Replace(example())))), b.now)
}

// told checks the content of the notifications that are due.
func (b *bench) told(want ...string) {
	b.Helper()
	var got []string
	for _, n := range b.due {
		got = append(got, content(n.request(b.hss.self).AVP))
	}
	if !slices.Equal(got, want) {
		b.Errorf("notified %q\nwant     %q", got, want)
	}
}

func (b *bench) shows(command uint32, want string, avps ...*diam.AVP) {
	b.Helper()
	if got := content(b.ask("as1", command, sh.Success, avps...)); got != want {
		b.Errorf("got  %s\nwant %s", got, want)
	}
}

func document(xml string) *diam.AVP { return sh.UserData.Text(tag("Sh-Data", xml)) }

func TestAccessKeysAreRequired(t *testing.T) {
	b := exampleBench(t)
	domain, current, dsai := sh.RequestedDomain.Enum(1), sh.CurrentLocation.Enum(0), sh.DSAITag.Text("voicemail")
	for _, c := range []struct {
		command   uint32
		reference int32
		keys      sh.AVPs
	}{
		{sh.Pull, 0, sh.AVPs{voicemail}}, {sh.SubsNotif, 0, sh.AVPs{voicemail}},
		{sh.Pull, 13, sh.AVPs{as1}}, {sh.SubsNotif, 13, sh.AVPs{as1}},
		{sh.Pull, 14, sh.AVPs{domain, current}}, {sh.Pull, 15, sh.AVPs{domain}},
		{sh.Pull, 19, sh.AVPs{dsai, as1}}, {sh.SubsNotif, 19, sh.AVPs{dsai, as1}},
		{sh.SubsNotif, 25, sh.AVPs{sh.OneTimeNotification.Enum(0)}},
	} {
		rest := sh.AVPs{alice, on, ref(c.reference)}
		b.ask("as1", c.command, sh.Success, slices.Concat(rest, c.keys)...)
		for i, key := range c.keys {
			failed := b.ask("as1", c.command, sh.MissingAVP, slices.Concat(rest, c.keys[:i], c.keys[i+1:])...).Group(sh.FailedAVP)
			if len(failed) != 1 || failed[0].Code != key.Code {
				t.Errorf("reference %d without AVP %d: Failed-AVP has %v", c.reference, key.Code, failed)
			}
		}
	}
	b.ask("as1", sh.Pull, sh.InvalidAVPValue, alice, ref(15), sh.RequestedDomain.Enum(2))
	b.ask("as1", sh.Pull, sh.Success, number, ref(17), sh.RequestedDomain.Enum(2), sh.IdentitySet.Enum(sh.AliasIdentities))
	b.ask("as1", sh.Pull, sh.Success, alice, ref(27), sh.UserName.Text("001010000000001"))
	b.ask("as1", sh.SubsNotif, sh.DSAINotAvailable, alice, on, ref(19), dsai, sh.ServerName.Text("sip:as2.ims.test"))
	b.shows(sh.Pull, "", alice, ref(13), sh.ServerName.Text("sip:as2.ims.test"))
}

func TestEveryRowHasItsElementsAndItsWriter(t *testing.T) {
	for _, row := range dataref.Table {
		if (row.Operations&dataref.Update != 0) != (writers[sh.Reference(row.Reference)] != nil) {
			t.Errorf("row %d and the writers disagree", row.Reference)
		}
		for _, name := range row.Elements {
			if sh.Schema.Field(name) == nil {
				t.Errorf("the schema has no %s", name)
			}
		}
	}
}

func TestUnavailableDataIsShownAsTheProcedureSays(t *testing.T) {
	b := exampleBench(t)
	b.shows(sh.Pull, ims(0, tag("SCSCFName"), tag("IFCs"), tag("IMSUserState", "0"), ext(3, tag("IPv4Address"), ext(1, tag("STN-SR"), tag("CSRN"))))+
		tag("CSLocationInformation")+ext(5, tag("IMSI")),
		features, bob, as1, sh.RequestedDomain.Enum(0), sh.CurrentLocation.Enum(0),
		ref(32), ref(30), ref(28), ref(27), ref(22), ref(15), ref(14), ref(13), ref(12), ref(11))
	b.shows(sh.Pull, "", bob, ref(27))
	b.shows(sh.Pull, ims(4, tag("CSRN")), bob, ref(30))
	b.shows(sh.SubsNotif, ims(0, tag("SCSCFName"), tag("IFCs")), features, bob, on, sendData, as1, ref(12), ref(13))
	b.edit("{PSIActivation: ACTIVE}", "{}")
	b.shows(sh.SubsNotif, ims(1, tag("PSIActivation")), conference, on, sendData, ref(18))
}

func TestTimesAreSentAsXMLHasThem(t *testing.T) {
	b := newBench(t)
	b.edit("2030-01-31T12:00:00Z", "2030-01-31 12:00:00+0530")
	if got := content(b.ask("as1", sh.Pull, sh.Success, alice, ref(26))); !strings.Contains(got, ">2030-01-31T12:00:00+05:30<") {
		t.Error(got)
	}
}

func TestServiceDataMayBeEmpty(t *testing.T) {
	b := newBench(t)
	b.ask("as1", sh.Update, sh.Success, alice, ref(0), document(repositoryXML("voicemail", "1", "<ServiceData/>")))
	b.shows(sh.Pull, repositoryXML("voicemail", "1", tag("ServiceData")), alice, ref(0), voicemail)
}

func TestTheAuthorIsToldUnderAnAlias(t *testing.T) {
	b := newBench(t)
	b.ask("as1", sh.SubsNotif, sh.Success, on, alice, ref(0), voicemail)
	b.change(1, "<a/>")
	b.ask("as1", sh.SubsNotif, sh.Success, on, aliceTel, ref(0), voicemail)
	b.change(2, "<a/>", "as1")
}

func TestUpdatesOutsideTheRepository(t *testing.T) {
	b := exampleBench(t)
	dsai := func(name string) *diam.AVP {
		return document(ims(2, tag("DSAI", tag("DSAI-Tag", name), tag("DSAI-Value", "1"))))
	}
	b.ask("as1", sh.Update, sh.DSAINotAvailable, alice, ref(19), dsai("other"))
	b.ask("as2", sh.SubsNotif, sh.Success, on, alice, ref(13), as1)
	b.ask("as1", sh.Update, sh.Success, alice, ref(19), dsai("voicemail"))
	b.told(ims(0, tag("IFCs")))

	inactive := document(ims(1, tag("PSIActivation", "0")))
	b.ask("as1", sh.Update, sh.OperationNotAllowed, room, ref(18), inactive)
	b.ask("as2", sh.SubsNotif, sh.Success, on, conference, ref(12))
	b.ask("as1", sh.Update, sh.Success, conference, ref(18), inactive)
	b.told(ims(0, tag("SCSCFName")))

	b.ask("as1", sh.Update, sh.OperationNotAllowed, bob, ref(27), document(ims(4, tag("STN-SR", "1"))))
	b.ask("as1", sh.Update, sh.InvalidAVPValue, alice, ref(27), document(ims(4, tag("STN-SR", "x"))))
	misplaced := b.ask("as1", sh.Update, sh.InvalidAVPValue, alice, ref(27), document(ims(3, tag("STN-SR", "1"))))
	if got := misplaced.Text(sh.ErrorMessage); !strings.HasSuffix(got, "Sh-IMS-Data/Extension/Extension/Extension/Extension/STN-SR") {
		t.Errorf("the refusal says %q", got)
	}

	sms := func(number, centre string) string {
		return ims(3, tag("SMSRegistrationInfo", tag("IP-SM-GW-Number", number), ext(1, tag("SCAddress", centre))))
	}
	b.ask("as1", sh.Update, sh.Success, number, ref(24), document(sms("", "1")))
	b.shows(sh.Pull, sms("", "15550191"), alice, ref(24))
}

func TestPublicServiceIdentities(t *testing.T) {
	b := exampleBench(t)
	rooms := sh.ServiceIndication.Text("rooms")
	b.shows(sh.Pull, tag("PublicIdentifiers", tag("IMSPublicIdentity", "sip:conference@ims.test"), ext(1, tag("IdentityType", "1"))), conference, ref(10))
	b.shows(sh.Pull, tag("PublicIdentifiers", tag("IMSPublicIdentity", roomWildcard), ext(1, tag("IdentityType", "2"), tag("WildcardedPSI", roomWildcard))), room, ref(10))
	b.shows(sh.Pull, "", conference, ref(10), sh.IdentitySet.Enum(sh.RegisteredIdentities))
	b.ask("as1", sh.Pull, sh.OperationNotAllowed, conference, ref(10), sh.IdentitySet.Enum(sh.AliasIdentities))
	b.ask("as1", sh.Pull, sh.UserUnknown, sh.User{Public: "sip:room-1x@ims.test"}.AVP(), ref(10))

	if got := b.ask("as2", sh.SubsNotif, sh.Success, on, room, ref(0), rooms).Text(sh.WildcardedPSI); got != roomWildcard {
		t.Errorf("the answer's wildcard is %q", got)
	}
	for i, identity := range []sh.AVPs{{sh.User{Public: "sip:room-2@ims.test"}.AVP()}, {sh.User{Public: roomWildcard}.AVP()}, {nobody, sh.WildcardedPSI.Text(roomWildcard)}} {
		b.ask("as1", sh.Update, sh.Success, append(identity, ref(0), data(stored("rooms", uint16(i+1), "<a/>")))...)
		if len(b.due) != 1 || sh.AVPs(b.due[0].request(b.hss.self).AVP).Text(sh.WildcardedPSI) != roomWildcard {
			t.Errorf("update %d notified %v", i, b.due)
		}
	}
}

func TestEditsNotifyOfWhatChanged(t *testing.T) {
	b := exampleBench(t)
	b.ask("as2", sh.SubsNotif, sh.Success, features, on, alice, ref(0), ref(11), ref(22), ref(23), voicemail)
	b.ask("as1", sh.Update, sh.Success, alice, ref(0), data(stored("voicemail", 1, "<a/>")))
	b.edit("15550193", "15550177", "State: REGISTERED", "State: AUTHENTICATION_PENDING")
	b.told()
	b.edit()
	b.told()
	b.shows(sh.Pull, repositoryXML("voicemail", "1", "<ServiceData><a/></ServiceData>"), alice, ref(0), voicemail)

	b.edit("voicemail: <", "other: <", "IPv6Prefix", "#", "IPv6Interface", "#", "ServicePriorityLevel", "#")
	b.told(repositoryXML("voicemail", "2"), ims(3, tag("IPv4Address", "192.0.2.10"), tag("IPv6Prefix"), tag("IPv6InterfaceIdentifier")), "")

	b.edit("sip:alice@ims.test, ", "")
	b.told(ext(2, tag("DeletedIdentities", tag("IMSPublicIdentity", "sip:alice@ims.test"))))
	b.hss.notified(b.due[0], sh.Node{Host: "as2"}.Answer(b.due[0].request(b.hss.self), sh.UserUnknown))
	b.edit("192.0.2.10", "192.0.2.11")
	b.told()
}

func TestEachIdentitySetIsItsOwnSubscription(t *testing.T) {
	b := exampleBench(t)
	all, registered := sh.IdentitySet.Enum(sh.AllIdentities), sh.IdentitySet.Enum(sh.RegisteredIdentities)
	b.ask("as2", sh.SubsNotif, sh.Success, features, on, alice, ref(10), all, registered)
	b.ask("as2", sh.SubsNotif, sh.Success, off, alice, ref(10), all)
	b.edit("State: REGISTERED", "State: 0", ", tel:+15550100", "")
	b.told(ext(1, tag("RegisteredIdentities")))
}

func TestSubscriptionToADSAIThatIsGoneCanBeEnded(t *testing.T) {
	b := exampleBench(t)
	keys := sh.AVPs{alice, ref(19), sh.DSAITag.Text("voicemail"), as1}
	b.ask("as1", sh.SubsNotif, sh.Success, append(keys, on)...)
	b.edit("DSAI-Tag: voicemail", "DSAI-Tag: other")
	b.told("")
	b.ask("as1", sh.SubsNotif, sh.Success, append(keys, off)...)
	b.ask("as1", sh.SubsNotif, sh.DSAINotAvailable, append(keys, off)...)
	b.edit()
	b.told()
}
