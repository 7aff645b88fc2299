package hss

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"dra/agent"
	"dra/internal/daemon"
	"dra/internal/dataref"
	"dra/internal/lab/as"
	"dra/internal/lab/sh"
	"dra/slf"
)

const patience = 20 * time.Second

// network is a real agent in front of an HSS that follows a copy of the example file.
type network struct {
	address, file string
	logs          *observer.ObservedLogs
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func example() string { return string(must(os.ReadFile("../../../configs/lab-subscribers.yaml"))) }

func save(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until", what)
		}
	}
}

func startNetwork(t *testing.T) network {
	dir := t.TempDir()
	core, logs := observer.New(zap.InfoLevel)
	n := network{file: filepath.Join(dir, "lab.yaml"), logs: logs}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)

	save(t, n.file, example())
	server := New(sh.Node{Host: "hss1.ims.test", Realm: "ims.test"}, must(Load(n.file)), zap.New(core))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	running.Go(func() { _ = server.Serve(t.Context(), listener) })

	save(t, filepath.Join(dir, "dra.yaml"), fmt.Sprintf(`{host: dra.ims.test, realm: ims.test, listen: ["tcp://127.0.0.1:0"],
		peers: [{host: hss1.ims.test, connect: "tcp://%s"}, {host: "as*.ims.test"}], pools: {lab: [{host: hss1.ims.test}]}}`, listener.Addr()))
	dra := must(daemon.Open(filepath.Join(dir, "dra.yaml"), zap.NewNop()))
	running.Go(func() { _ = dra.Run(t.Context()) })
	index := "identity,pool\nsip:alice@ims.test,lab\ntel:+15550100,lab\nsip:conference@ims.test,lab\nsip:room-![0-9]+!@ims.test,lab\n"
	must(dra.Index().Import(t.Context(), strings.NewReader(index), slf.ImportOptions{Name: "index.csv", Pools: []string{"lab"}}))
	eventually(t, "the agent reaches the HSS", func() bool {
		return slices.ContainsFunc(dra.Peers(), func(p agent.PeerStatus) bool { return p.State == "OKAY" })
	})
	n.address = strings.TrimPrefix(dra.Addrs()[0], "tcp://")
	return n
}

// client is an AS that keeps its last answer, and the content of its notifications.
type client struct {
	*as.Client
	answer *diam.Message
	told   []string
}

func (n network) client(t *testing.T, name string) *client {
	c := new(client)
	c.Client = as.New(as.Options{
		Self: sh.Node{Host: "as-" + name + ".ims.test", Realm: "ims.test"}, Destination: sh.Node{Realm: "ims.test"},
		Address: n.address, Timeout: patience,
		Observe: func(e as.Event) {
			switch e.Kind {
			case as.Request:
			case as.Answer:
				c.answer = e.Message
			case as.Notification:
				c.told = append(c.told, content(e.Message.AVP))
			case as.Failure:
				t.Errorf("%s: %v", name, e.Err)
			}
		},
	})
	t.Cleanup(c.Close)
	return c
}

// next waits for one notification, and unsubscribes.
func (c *client) next(t *testing.T, s *as.Subscription) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	if err := s.Watch(ctx, 1); err != nil {
		t.Error(err)
	}
	return strings.Join(c.told, "\n")
}

// tag and the rest spell out annex D apart from sh.Schema, which they check.
func tag(name string, content ...string) string {
	return "<" + name + ">" + strings.Join(content, "") + "</" + name + ">"
}

func ext(depth int, content ...string) string {
	return strings.Repeat("<Extension>", depth) + strings.Join(content, "") + strings.Repeat("</Extension>", depth)
}

func ims(depth int, content ...string) string { return tag("Sh-IMS-Data", ext(depth, content...)) }

func repositoryXML(service, sequence string, data ...string) string {
	return tag("RepositoryData", tag("ServiceIndication", service), tag("SequenceNumber", sequence), strings.Join(data, ""))
}

// rows has what the example file gives for each row of table 7.6.1.
var rows = []struct {
	reference  sh.Reference
	operations string // Pull, Update and Subscribe
	identities string // User, Service and MSISDN
	keys       as.Query
	want       string
	edit       [2]string // a replacement in the file
	shows      [2]string // and in the XML, where it is another
	update     string    // an element to write, after the edit
}{
	{
		reference: 0, operations: "PUS", identities: "US", keys: as.Query{Services: []string{"voicemail"}},
		want: repositoryXML("voicemail", "0", "<ServiceData><greeting>standard</greeting></ServiceData>"),
		edit: [2]string{">standard<", ">away<"}, shows: [2]string{"0</SequenceNumber><ServiceData><greeting>standard", "1</SequenceNumber><ServiceData><greeting>away"},
		update: repositoryXML("voicemail", "2", "<ServiceData><a/></ServiceData>"),
	},
	{
		reference: 10, operations: "PS", identities: "USM",
		want: tag("PublicIdentifiers", tag("IMSPublicIdentity", "sip:alice@ims.test"), tag("IMSPublicIdentity", "tel:+15550100")),
		edit: [2]string{"tel:+15550100", "tel:+15550177"},
	},
	{
		reference: 11, operations: "PS", identities: "U", want: ims(0, tag("IMSUserState", "1")),
		edit: [2]string{"IMSUserState: REGISTERED", "IMSUserState: 2"}, shows: [2]string{"1", "2"},
	},
	{reference: 12, operations: "PS", identities: "US", want: ims(0, tag("SCSCFName", "sip:scscf1.ims.test")), edit: [2]string{"scscf1", "scscf2"}},
	{
		reference: 13, operations: "PS", identities: "US", keys: as.Query{ServerName: "sip:as1.ims.test"},
		want: ims(0, tag("IFCs", tag("InitialFilterCriteria", tag("Priority", "10"),
			tag("TriggerPoint", tag("ConditionTypeCNF", "0"),
				tag("SPT", tag("Group", "0"), tag("Method", "INVITE")), tag("SPT", tag("Group", "0"), tag("SessionCase", "1"))),
			tag("ApplicationServer", tag("ServerName", "sip:as1.ims.test"), tag("DefaultHandling", "0"))))),
		edit: [2]string{"INVITE", "MESSAGE"},
	},
	{
		reference: 14, operations: "P", identities: "UM", keys: as.Query{Domain: new(int32(0))},
		want: tag("CSLocationInformation", tag("CellGlobalId", "APEQAAEAAQ=="), tag("VLRNumber", tag("Address", "kVFVEJk=")), tag("AgeOfLocationInformation", "5")),
	},
	{
		reference: 14, operations: "P", identities: "UM", keys: as.Query{Domain: new(int32(1)), Nodes: 0b111},
		want: tag("PSLocationInformation", tag("RoutingAreaId", "APEQAAEB"), ext(2, tag("RATtype", "1000"))) + ext(4,
			tag("EPSLocationInformation", tag("E-UTRANCellGlobalId", "APEQAAABAQ=="), tag("TrackingAreaId", "APEQAAE="), tag("MMEName", "mme1.ims.test"),
				ext(1, tag("VisitedPLMNID", "00101"), ext(1, tag("RATtype", "1004")))),
			ext(1, tag("TWANLocationInformation", tag("TWAN-SSID", "lab")))),
	},
	{reference: 15, operations: "P", identities: "UM", keys: as.Query{Domain: new(int32(0))}, want: tag("CSUserState", "2")},
	{reference: 15, operations: "P", identities: "UM", keys: as.Query{Domain: new(int32(1))}, want: tag("PSUserState", "0")},
	{reference: 15, operations: "P", identities: "UM", keys: as.Query{Domain: new(int32(1)), Nodes: 1}, want: ext(4, tag("EPSUserState", "4"))},
	{
		reference: 16, operations: "PS", identities: "USM", edit: [2]string{"//ocs", "//ocs2"},
		want: ims(0, tag("ChargingInformation",
			tag("PrimaryEventChargingFunctionName", "aaa://ocs.ims.test"), tag("PrimaryChargingCollectionFunctionName", "aaa://cdf.ims.test"))),
	},
	{reference: 17, operations: "P", identities: "UM", want: tag("PublicIdentifiers", tag("MSISDN", "15550100"))},
	{
		reference: 18, operations: "PUS", identities: "S", want: ims(1, tag("PSIActivation", "1")),
		edit: [2]string{"PSIActivation: ACTIVE", "PSIActivation: INACTIVE"}, shows: [2]string{"1", "0"}, update: tag("PSIActivation", "1"),
	},
	{
		reference: 19, operations: "PUS", identities: "US", keys: as.Query{ServerName: "sip:as1.ims.test", DSAITags: []string{"voicemail"}},
		want: ims(2, tag("DSAI", tag("DSAI-Tag", "voicemail"), tag("DSAI-Value", "0"))),
		edit: [2]string{"DSAI-Value: ACTIVE, ServerName: sip:as1.ims.test", "DSAI-Value: INACTIVE"}, shows: [2]string{"0", "1"},
		update: tag("DSAI", tag("DSAI-Tag", "voicemail"), tag("DSAI-Value", "0")),
	},
	{reference: 21, operations: "PS", identities: "UM", want: ims(3, tag("ServiceLevelTraceInfo", "&lt;debuginfo/&gt;")), edit: [2]string{"debuginfo", "other"}},
	{
		reference: 22, operations: "PS", identities: "U", edit: [2]string{"192.0.2.10", "192.0.2.11"},
		want: ims(3, tag("IPv4Address", "192.0.2.10"), tag("IPv6Prefix", "2001:db8:1::/64"), tag("IPv6InterfaceIdentifier", "::10")),
	},
	{
		reference: 23, operations: "PS", identities: "U", want: ims(3, tag("ServicePriorityLevel", "2")),
		edit: [2]string{"ServicePriorityLevel: 2", "ServicePriorityLevel: 0"}, shows: [2]string{"2", "0"},
	},
	{
		reference: 24, operations: "PU", identities: "UM",
		want:   ims(3, tag("SMSRegistrationInfo", tag("IP-SM-GW-Number", "15550190"), ext(1, tag("SCAddress", "15550191")))),
		update: tag("SMSRegistrationInfo", tag("IP-SM-GW-Number", "15550177"), ext(1, tag("SCAddress", "15550191"))),
	},
	{
		reference: 25, operations: "S", identities: "UM", edit: [2]string{"# UEReachabilityForIP", "UEReachabilityForIP"},
		shows: [2]string{"", ims(3, tag("UEReachabilityForIP", tag("UEIPReachabilityMME", "0")))},
	},
	{
		reference: 26, operations: "P", identities: "UM",
		want: ext(3, tag("TADSinformation", tag("IMSVoiceOverPSSessionSupport", "1"), tag("RATtype", "1004"), ext(1, tag("LastUEActivityTime", "2030-01-31T12:00:00Z")))),
	},
	{reference: 27, operations: "PU", identities: "UM", want: ims(4, tag("STN-SR", "15550192")), update: tag("STN-SR", "15550177")},
	{
		reference: 28, operations: "PS", identities: "UM", want: ims(4, tag("UE-SRVCC-Capability", "1")),
		edit: [2]string{"CAPABILITY-SUPPORTED", "CAPABILITY-NOT-SUPPORTED"}, shows: [2]string{"1", "0"},
	},
	{
		reference: 29, operations: "PS", identities: "U", edit: [2]string{"wps", "ets"},
		want: ims(4, tag("ExtendedPriority", tag("PriorityNamespace", "wps"), tag("PriorityLevel", "2"))),
	},
	{reference: 30, operations: "P", identities: "UM", want: ims(4, tag("CSRN", "15550193"))},
	{
		reference: 31, operations: "P", identities: "U",
		want: ims(5, tag("ReferenceLocationInformation", tag("AccessType", "ADSL"), tag("AccessInfo", "dsl-location"), tag("AccessValue", "line-1"))),
	},
	{reference: 32, operations: "P", identities: "U", want: ext(5, tag("IMSI", "001010000000001"))},
	{
		reference: 33, operations: "PS", identities: "U", want: ext(5, tag("IMSPrivateUserIdentity", "alice@ims.test")),
		edit: [2]string{"impi: alice", "impi: alice2"}, shows: [2]string{"alice", "alice2"},
	},
}

var kinds = map[byte][]sh.User{
	'U': {{Public: "sip:alice@ims.test"}},
	'S': {{Public: "sip:conference@ims.test"}, {Public: "sip:room-12@ims.test"}},
	'M': {{MSISDN: "15550100"}},
}

func TestEveryRowThroughAnAgent(t *testing.T) {
	n := startNetwork(t)
	asker, edited := n.client(t, "asker"), example()
	covered := map[sh.Reference]bool{}
	var afterEdit []func()
	for i, row := range rows {
		covered[row.reference] = true
		q := row.keys
		q.References, q.User = []sh.Reference{row.reference}, kinds[row.identities[0]][0]
		allows := func(operation string) bool { return strings.Contains(row.operations, operation) }
		answered := func(c *client, what string, allowed bool, otherwise sh.Result) {
			t.Helper()
			want := otherwise
			if allowed {
				want = sh.Success
			}
			if got := sh.ResultOf(c.answer); got != want || sh.OriginOf(c.answer).Host != "hss1.ims.test" {
				t.Errorf("%v, %s: want %v from the HSS, got %v: %v", row.reference, what, want, got, sh.Err(c.answer))
			}
		}
		shows := func(what, got, want string) {
			t.Helper()
			if got != want {
				t.Errorf("%v, %s:\ngot  %s\nwant %s", row.reference, what, got, want)
			}
		}

		_, _ = asker.Pull(t.Context(), q)
		answered(asker, "pull", allows("P"), sh.CannotBeRead)
		shows("pull", content(asker.answer.AVP), row.want)

		for kind, users := range kinds {
			other := q
			for _, other.User = range users {
				if allows("P") {
					_, _ = asker.Pull(t.Context(), other)
				} else {
					_, _ = asker.Subscribe(t.Context(), other, as.Terms{Expiry: time.Unix(1e9, 0)}) // over at once
				}
				answered(asker, "by "+other.User.String(), strings.IndexByte(row.identities, kind) >= 0, sh.OperationNotAllowed)
			}
		}

		watcher := n.client(t, fmt.Sprint(i))
		subscription, _ := watcher.Subscribe(t.Context(), q, as.Terms{SendData: true})
		answered(watcher, "subscription", allows("S"), sh.CannotBeNotified)
		if subscription != nil {
			shows("subscription", content(watcher.answer.AVP), row.want)
			edited = strings.ReplaceAll(edited, row.edit[0], row.edit[1])
		}

		afterEdit = append(afterEdit, func() {
			if change := row.shows; subscription != nil {
				if change[1] == "" {
					change = row.edit
				}
				shows("notification", watcher.next(t, subscription), strings.Replace(row.want, change[0], change[1], 1))
			}
			if !allows("U") {
				_, _ = asker.Write(t.Context(), q, sh.Value("CSRN", "1"))
				answered(asker, "update", false, sh.CannotBeModified)
				return
			}
			if watcher.told = nil; allows("S") {
				subscription = must(watcher.Subscribe(t.Context(), q, as.Terms{}))
			}
			_, _ = asker.Write(t.Context(), q, must(sh.ParseElement(row.update, sh.Schema.Field(row.reference.Row().Elements[0]))))
			answered(asker, "update", true, sh.Result{})
			pulled := content(must(asker.Pull(t.Context(), q)).AVP)
			if !strings.Contains(pulled, row.update) {
				t.Errorf("%v: after an update to %s, a pull gives %s", row.reference, row.update, pulled)
			}
			if allows("S") {
				shows("notification of the update", watcher.next(t, subscription), pulled)
			}
		})
	}
	save(t, n.file, edited)
	for _, check := range afterEdit {
		check()
	}
	if len(covered) != len(dataref.Table) {
		t.Errorf("%d of %d rows are tested", len(covered), len(dataref.Table))
	}
}

func TestABadEditIsReportedAndChangesNothing(t *testing.T) {
	n := startNetwork(t)
	watcher := n.client(t, "watcher")
	q := as.RepositoryQuery(sh.User{Public: "sip:room-7@ims.test"}, "rooms")
	subscription := must(watcher.Subscribe(t.Context(), q, as.Terms{}))
	edited := strings.Replace(example(), "<limit>4<", "<limit>5<", 1)
	for cause, spoil := range map[string]func(){
		"STN-SR must be 1 to 15 digits": func() { save(t, n.file, strings.Replace(edited, "STN-SR: ", "STN-SR: x", 1)) },
		"the file is empty":             func() { save(t, n.file, "") },
		"no such file":                  func() { _ = os.Remove(n.file) },
	} {
		spoil()
		eventually(t, "the log says "+cause, func() bool {
			return strings.Contains(fmt.Sprint(n.logs.FilterLevelExact(zap.ErrorLevel).All()), cause)
		})
		if got := content(must(watcher.Pull(t.Context(), q)).AVP); !strings.Contains(got, "<limit>4<") {
			t.Errorf("%s: a pull gives %s", cause, got)
		}
	}
	save(t, n.file+".new", edited) // as an editor saves
	if err := os.Rename(n.file+".new", n.file); err != nil {
		t.Fatal(err)
	}
	if got, want := watcher.next(t, subscription), repositoryXML("rooms", "1", "<ServiceData><limit>5</limit></ServiceData>"); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
