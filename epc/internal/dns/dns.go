// Package dns is the network's name server. It is authoritative for the names in
// the configuration and denies every other, so no query ever leaves the emulator.
package dns

import (
	"cmp"
	"errors"
	"net/netip"
	"strings"

	"golang.org/x/net/dns/dnsmessage"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
)

const (
	port       = 53
	ttlSeconds = 3600
)

// Server is a running name server.
type Server struct {
	node  *bus.Node
	hosts map[string][]netip.Addr // in lower case, with the final dot
}

// New starts a server on the packet data network, at an address of each IP version.
func New(node *bus.Node, cfg *config.Config) (*Server, error) {
	s := &Server{node: node, hosts: map[string][]netip.Addr{}}
	for name, addr := range cfg.Hosts() {
		addrs := []netip.Addr{addr}
		if addr == cfg.Addresses.PCSCF {
			addrs = append(addrs, cfg.IPv6.PCSCF)
		}
		s.hosts[strings.ToLower(name)+"."] = addrs
	}
	return s, errors.Join(s.listen(cfg.Addresses.DNS), s.listen(cfg.IPv6.DNS))
}

func (s *Server) listen(addr netip.Addr) (err error) {
	var socket *ipstack.UDPSocket
	socket, err = ipstack.NewHost(s.node, addr).BindUDP(port, func(from netip.AddrPort, data []byte) { s.receive(socket, from, data) })
	return err
}

func (s *Server) receive(socket *ipstack.UDPSocket, from netip.AddrPort, data []byte) {
	response, err := s.answer(data)
	if err != nil {
		s.node.Log.Warn("bad DNS query", "peer", from, "cause", err)
	}
	if response == nil {
		return
	}
	packed, err := response.Pack()
	if err != nil {
		s.node.Log.Warn("could not answer a DNS query", "peer", from, "cause", err)
		return
	}
	socket.SendTo(from, packed)
}

// answer returns the response, if one is due, and what was wrong with the query.
func (s *Server) answer(query []byte) (*dnsmessage.Message, error) {
	var parser dnsmessage.Parser
	h, err := parser.Start(query)
	if err != nil {
		return nil, err
	}
	if h.Response {
		return nil, errors.New("it is a response")
	}
	// Recursion is offered because some stub resolvers discard answers without it.
	response := &dnsmessage.Message{Header: dnsmessage.Header{
		ID: h.ID, OpCode: h.OpCode, Response: true, Authoritative: true,
		RecursionDesired: h.RecursionDesired, RecursionAvailable: true,
	}}
	if h.OpCode != 0 {
		response.RCode = dnsmessage.RCodeNotImplemented
		return response, errors.New("it is not a standard query")
	}
	questions, err := parser.AllQuestions()
	if err != nil || len(questions) != 1 {
		response.RCode = dnsmessage.RCodeFormatError
		return response, cmp.Or(err, errors.New("it does not ask exactly one question"))
	}
	response.Questions = questions
	q := questions[0]
	addrs, known := s.hosts[strings.ToLower(q.Name.String())]
	if !known {
		response.RCode = dnsmessage.RCodeNameError
	}
	for _, addr := range addrs {
		if kind, body := record(addr); q.Class == dnsmessage.ClassINET && (q.Type == kind || q.Type == dnsmessage.TypeALL) {
			header := dnsmessage.ResourceHeader{Name: q.Name, Class: q.Class, TTL: ttlSeconds}
			response.Answers = append(response.Answers, dnsmessage.Resource{Header: header, Body: body})
		}
	}
	return response, nil
}

func record(addr netip.Addr) (dnsmessage.Type, dnsmessage.ResourceBody) {
	if addr.Is4() {
		return dnsmessage.TypeA, &dnsmessage.AResource{A: addr.As4()}
	}
	return dnsmessage.TypeAAAA, &dnsmessage.AAAAResource{AAAA: addr.As16()}
}
