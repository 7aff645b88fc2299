package as

import (
	"testing"

	"dra/internal/lab/sh"
)

func TestNotificationsAreJudged(t *testing.T) {
	c := New(Options{})
	c.watch(Query{User: alice, References: []sh.Reference{sh.RefRepositoryData, sh.RefSCSCFName}, Services: []string{"voicemail"}})
	service := func(name string) sh.Element { return sh.Repository{Service: name}.Element() }
	ours, bob := sh.Data{service("voicemail")}.AVP(), sh.User{Public: "sip:bob@ims.test"}.AVP()
	for name, test := range map[string]struct {
		want sh.Result
		avps sh.AVPs
	}{
		"our service":        {sh.Success, sh.AVPs{alice.AVP(), ours}},
		"with its owner":     {sh.Success, sh.AVPs{alice.AVP(), sh.Data{sh.Group("PublicIdentifiers"), sh.Value("SCSCFName", "")}.AVP()}},
		"a deletion":         {sh.Success, sh.AVPs{alice.AVP(), sh.Data{sh.Group("DeletedIdentities")}.AVP()}},
		"our wildcard":       {sh.Success, sh.AVPs{bob, sh.WildcardedPSI.Text("sip:![a-z]+!@ims.test"), ours}},
		"another user":       {sh.UserUnknown, sh.AVPs{bob, ours}},
		"another service":    {sh.NoSubscription, sh.AVPs{alice.AVP(), sh.Data{service("other")}.AVP()}},
		"another reference":  {sh.NoSubscription, sh.AVPs{alice.AVP(), sh.Data{sh.Value("IMSUserState", "1")}.AVP()}},
		"not XML":            {sh.DataNotRecognized, sh.AVPs{alice.AVP(), sh.UserData.Text("not XML")}},
		"cut short":          {sh.DataNotRecognized, sh.AVPs{alice.AVP(), sh.UserData.Text("<Sh-Data><RepositoryData>")}},
		"an unknown element": {sh.DataNotRecognized, sh.AVPs{alice.AVP(), sh.UserData.Text("<Sh-Data><New/></Sh-Data>")}},
		"one beside ours":    {sh.Success, sh.AVPs{alice.AVP(), sh.UserData.Text("<Sh-Data><Sh-IMS-Data><SCSCFName/><New/></Sh-IMS-Data></Sh-Data>")}},
		"no sequence number": {sh.DataNotRecognized, sh.AVPs{alice.AVP(), sh.Data{sh.Group("RepositoryData", sh.Value("ServiceIndication", "voicemail"))}.AVP()}},
		"no data":            {sh.MissingAVP, sh.AVPs{alice.AVP()}},
		"no user":            {sh.MissingAVP, sh.AVPs{ours}},
	} {
		if got, _ := c.judge(sh.Node{}.Request(sh.Notif, sh.Node{}, test.avps...)); got != test.want {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}

func TestNotificationsEndSubscriptions(t *testing.T) {
	room := sh.User{Public: "sip:room-1@ims.test"}
	deleted := func(identity string) sh.Element {
		return sh.Group("DeletedIdentities", sh.Value("IMSPublicIdentity", identity))
	}
	for name, test := range map[string]struct {
		oneTime bool
		element sh.Element
		left    int
	}{
		"a change":             {false, sh.Value("SCSCFName", "sip:a"), 2},
		"one time":             {true, sh.Value("SCSCFName", "sip:a"), 1},
		"our identity is gone": {false, deleted(room.Public), 0},
		"our wildcard is gone": {false, deleted("sip:room-!.*!@ims.test"), 0},
		"another is gone":      {false, deleted("sip:hall@ims.test"), 2},
	} {
		s := Subscription{oneTime: test.oneTime, query: Query{User: room, References: []sh.Reference{sh.RefSCSCFName, sh.RefPSIActivation}}}
		s.narrow(sh.Node{}.Request(sh.Notif, sh.Node{}, sh.Data{test.element}.AVP()))
		if len(s.query.References) != test.left {
			t.Errorf("%s leaves %v", name, s.query.References)
		}
	}
}

func TestOneTimeSubscriptionsEndOnRemovalsThatNameNothing(t *testing.T) {
	blank, named := sh.Data{}, sh.Data{sh.Value("SCSCFName", "sip:a")}
	for _, order := range [][]sh.Data{{blank, blank, named}, {named, blank, blank}} {
		s := Subscription{oneTime: true, query: Query{User: alice, References: []sh.Reference{sh.RefSCSCFName, sh.RefDSAI}, DSAITags: []string{"a", "b"}}}
		for i, data := range order {
			s.narrow(sh.Node{}.Request(sh.Notif, sh.Node{}, data.AVP()))
			if ended := len(s.query.References) == 0; ended != (i == len(order)-1) {
				t.Errorf("%v of %v leaves %v", i+1, order, s.query.References)
			}
		}
	}
}
