package hss

import (
	"cmp"
	_ "embed"
	"fmt"
	"io"
	"os"
	"strings"

	"go.yaml.in/yaml/v3"

	"dra/internal/config"
	"dra/internal/lab/sh"
)

const maxFile = 16 << 20

// subscriber is one subscription. Its public identities form a single implicit registration set
// and a single alias set, and so share their repository data (TS 29.328 table 7.6.1, note 3).
type subscriber struct {
	public                    []string
	msisdn, impi, imsi, scscf string

	repository    map[string]sh.Repository // by Service-Indication
	subscriptions []subscription
}

// Subscribers is the content of a subscriber file. The one HSS that is given it changes it.
type Subscribers struct {
	byUser map[sh.User]*subscriber // by canonical identity
	byIMSI map[string]*subscriber  // the first that has each
	count  int
}

// Len is the number of subscribers.
func (s *Subscribers) Len() int { return s.count }

//go:embed builtin.yaml
var builtin []byte

// Load reads a subscriber file. With no path it returns the built-in alice and bob.
func Load(path string) (*Subscribers, error) {
	if path == "" {
		return Parse("builtin.yaml", builtin)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxFile+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxFile {
		return nil, fmt.Errorf("%s: larger than the %d MiB that the lab HSS reads", path, maxFile>>20)
	}
	return Parse(path, text)
}

// Parse reads the text of a subscriber file. An error gives the name, the line and the cause.
func Parse(name string, text []byte) (*Subscribers, error) {
	root, err := config.ReadYAML(name, text, "a list under subscribers")
	if err != nil {
		return nil, err
	}
	s := &Subscribers{byUser: map[sh.User]*subscriber{}, byIMSI: map[string]*subscriber{}}
	if err := eachKey(root, "a mapping with the key subscribers", s.readList); err != nil {
		return nil, fmt.Errorf("%s:%w", name, err)
	}
	return s, nil
}

func at(node *yaml.Node, cause string) error { return fmt.Errorf("%d: %s", node.Line, cause) }

func eachKey(node *yaml.Node, expected string, read func(key, value *yaml.Node) error) error {
	if node.Kind != yaml.MappingNode {
		return at(node, "expected "+expected)
	}
	seen := map[string]bool{}
	for i := 0; i < len(node.Content); i += 2 {
		key, value := node.Content[i], node.Content[i+1]
		if seen[key.Value] {
			return at(key, fmt.Sprintf("%q is given twice", key.Value))
		}
		seen[key.Value] = true
		if value.Kind == yaml.AliasNode {
			value = value.Alias
		}
		if err := read(key, value); err != nil {
			return err
		}
	}
	return nil
}

func (s *Subscribers) readList(key, list *yaml.Node) error {
	if key.Value != "subscribers" {
		return at(key, fmt.Sprintf("unknown key %q; expected subscribers", key.Value))
	}
	if list.Kind != yaml.SequenceNode {
		return at(list, "subscribers must be a list")
	}
	for _, entry := range list.Content {
		sub := &subscriber{repository: map[string]sh.Repository{}}
		err := eachKey(entry, "a subscriber, such as {impu: sip:alice@ims.test}", func(key, value *yaml.Node) error {
			return s.readField(sub, key, value)
		})
		if err != nil {
			return err
		}
		if len(sub.public) == 0 {
			return at(entry, "a subscriber needs an impu")
		}
		s.count++
	}
	return nil
}

func (s *Subscribers) readField(sub *subscriber, key, value *yaml.Node) error {
	switch key.Value {
	case "impu":
		return s.readPublic(sub, value)
	case "msisdn":
		if sub.msisdn = strings.TrimPrefix(value.Value, "+"); !sh.IsNumber(sub.msisdn) {
			return at(value, "msisdn must be 1 to 15 digits")
		}
		return s.claim(sub, sh.User{MSISDN: sub.msisdn}, value)
	case "imsi":
		if sub.imsi = value.Value; !sh.IsNumber(sub.imsi) {
			return at(value, "imsi must be 1 to 15 digits")
		}
		s.byIMSI[sub.imsi] = cmp.Or(s.byIMSI[sub.imsi], sub)
	case "impi":
		if sub.impi = value.Value; sub.impi == "" {
			return at(value, "impi must be one name, such as alice@ims.test")
		}
	case "scscf":
		if sub.scscf = value.Value; !strings.HasPrefix(sub.scscf, "sip:") && !strings.HasPrefix(sub.scscf, "sips:") {
			return at(value, "scscf must be a SIP URI, such as sip:scscf1.ims.test")
		}
	case "repository":
		return eachKey(value, "a mapping from Service-Indication to XML", sub.readRepository)
	default:
		return at(key, fmt.Sprintf("unknown key %q; expected impu, msisdn, impi, imsi, scscf or repository", key.Value))
	}
	return nil
}

func (s *Subscribers) readPublic(sub *subscriber, value *yaml.Node) error {
	items := []*yaml.Node{value}
	if value.Kind == yaml.SequenceNode {
		items = value.Content
	}
	for _, item := range items {
		if !sh.IsPublicIdentity(item.Value) {
			return at(item, fmt.Sprintf("impu %q is not a SIP or tel URI", item.Value))
		}
		if err := s.claim(sub, sh.User{Public: item.Value}, item); err != nil {
			return err
		}
		sub.public = append(sub.public, item.Value)
	}
	return nil
}

func (s *Subscribers) claim(sub *subscriber, user sh.User, where *yaml.Node) error {
	if s.byUser[user.Canonical()] != nil {
		return at(where, fmt.Sprintf("%q is already in use above", user))
	}
	s.byUser[user.Canonical()] = sub
	return nil
}

func (sub *subscriber) readRepository(service, value *yaml.Node) error {
	data, err := sh.NewServiceData(value.Value)
	switch {
	case service.Value == "":
		return at(service, "a Service-Indication cannot be empty")
	case err != nil:
		return at(value, err.Error())
	case len(data.XML) > maxServiceData || len(sub.repository) == maxServices:
		return at(value, repositoryLimits)
	}
	sub.repository[service.Value] = sh.Repository{Service: service.Value, Data: data}
	return nil
}
