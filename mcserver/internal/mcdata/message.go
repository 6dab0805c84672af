package mcdata

import (
	"slices"

	"github.com/google/uuid"

	"github.com/mcxemu/mcxemu/internal/datacrypt"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

// maxReceipts is how many of a user's messages can still be reported on.
const maxReceipts = 512

func isData(r *message.Request) bool {
	return r.Body.Find(mcdata.SignallingType) != nil || r.Info.SessionType.IsStandaloneSDS() || r.Info.SessionType.IsFD()
}

// discover is clause 10.2.1.3.
func (s *Server) discover(r *message.Request) error {
	if id := r.Info.CallingGroupID; id != "" {
		if group := s.Directory.Group(id); group == nil || !group.KnownTo(r.Client.User) {
			return forbid(mcservice.NotGroupMember, "%.80q is not one of the user's groups", id)
		}
	}
	r.Tx.Reply(sipmsg.StatusOK)
	req := s.newMessage(r.Client, r.Client, mcservice.FD)
	req.Set("Accept-Contact", req.Get("Accept-Contact"))
	info := mcxml.Info{SessionType: mcxml.StorageResponse, ControllerPSI: s.cfg.ContentServerURI(r.Client.User.Config)}
	s.Messages.Send(r.Client, req, nil, mcbody.InfoPart(mcservice.MCData, info))
	return nil
}

// newMessage starts the MESSAGE of TS 36.579-1 Table 5.5.2.7.2-1.
func (s *Server) newMessage(from, to *directory.Client, capability mcservice.Capability) *sipmsg.Message {
	req := s.Messages.New(to)
	req.Set("P-Asserted-Identity", "<"+from.PublicID+">")
	req.Set("P-Asserted-Service", capability.ICSI())
	req.Del("Accept-Contact")
	mcbody.AskFor(capability, req)
	return req
}

func openSignal(from *directory.Client, body mcbody.Body) (*mcdata.Signal, error) {
	part := body.Find(mcdata.SignallingType)
	if part == nil {
		return nil, forbid(mcservice.BodyMissing, "the body has no %s part", mcdata.SignallingType)
	}
	signal, err := datacrypt.OpenSignal(from.CSK, part)
	if err != nil {
		return nil, forbid(mcservice.InvalidBody, "%w", err)
	}
	signal.Sender = "" // only the server may say who has sent it
	return signal, nil
}

func (s *Server) signalPart(to *directory.Client, signal *mcdata.Signal) (sipmsg.Part, error) {
	body, err := datacrypt.SealSignal(to.CSK, signal, s.node.Loop.Now())
	return sipmsg.NewPart(mcdata.SignallingType, body), err
}

// message is clauses 9.2.2.4 and 10.2.4.4.
func (s *Server) message(r *message.Request) error {
	signal, err := openSignal(r.Client, r.Body)
	if err != nil {
		return err
	}
	if signal.IsNotification() {
		return s.notification(r, signal)
	}
	a, err := s.authorise(r.Client, r.Info, r.Body)
	if err != nil {
		return err
	}
	var parts []sipmsg.Part
	if key := r.Body.MIKEY(); key != nil && a.group == nil {
		parts = append(parts, sipmsg.NewPart(mcbody.MIKEYType, key))
	}
	switch payload := r.Body.Find(mcdata.PayloadType); {
	case signal.Type == mcdata.FDSignalling && a.kind.IsFD():
		err = s.share(a, signal)
	case signal.Type != mcdata.SDSSignalling || !a.kind.IsStandaloneSDS():
		err = forbid(mcservice.InvalidBody, "%v in a request of type %s", signal.Type, a.kind)
	case payload == nil:
		err = forbid(mcservice.BodyMissing, "the body has no %s part", mcdata.PayloadType)
	case mcdata.DataSize(payload) > min(s.sdsLimit(a.group), s.cfg.MC.Data.MaxSignallingSDS):
		err = forbid(mcservice.MessageTooLarge, "a short message of %d octets is over the limit", mcdata.DataSize(payload))
	default:
		parts = append(parts, sipmsg.NewPart(mcdata.PayloadType, payload))
	}
	if err != nil {
		return err
	}
	r.Tx.Reply(sipmsg.StatusAccepted)
	s.record(a.from, signal, a.to)
	s.forward(a.from, a.to, a.info(), signal, parts...)
	return nil
}

// share opens an uploaded file to those to whom its URL is sent.
func (s *Server) share(a *address, signal *mcdata.Signal) error {
	location := signal.URL()
	file := s.Files.Find(a.from.User, location)
	if file == nil {
		return forbid(mcservice.NoSuchFile, "the user has uploaded no file to %.100q", location)
	}
	if err := s.Files.Fits(file.Size(), a.group); err != nil {
		return forbid(mcservice.FileTooLarge, "%w", err)
	}
	for _, client := range a.to {
		file.Allow(client.User)
	}
	file.KeepUntil(mcdata.Availability(signal.Metadata))
	return nil
}

func (s *Server) forward(from *directory.Client, to []*directory.Client, info mcxml.Info, signal *mcdata.Signal, parts ...sipmsg.Part) {
	for _, client := range to {
		part, err := s.signalPart(client, signal)
		if err != nil {
			s.node.Log.Warn("MESSAGE not delivered", "user", client.User.ID, "cause", err)
			continue
		}
		s.Messages.Send(client, s.newMessage(from, client, signal.Capability()), nil, append([]sipmsg.Part{client.Info(info), part}, parts...)...)
	}
}

func (s *Server) record(from *directory.Client, signal *mcdata.Signal, to []*directory.Client) {
	r, kept := receipt{id: signal.ID}, s.sent[from.User]
	for _, client := range to {
		r.recipients = append(r.recipients, client.User)
	}
	s.sent[from.User] = append(kept[max(len(kept)+1-maxReceipts, 0):], r)
}

func (s *Server) hasSent(sender *directory.User, id uuid.UUID, to *directory.User) bool {
	return slices.ContainsFunc(s.sent[sender], func(r receipt) bool { return r.id == id && slices.Contains(r.recipients, to) })
}

// notification is clause 12.2.3. Each is passed on by itself, and none is aggregated.
func (s *Server) notification(r *message.Request, signal *mcdata.Signal) error {
	sender, err := s.target(r.Client.User, r.Body)
	if err != nil {
		return err
	}
	if !s.hasSent(sender, signal.ID, r.Client.User) {
		return forbid(mcservice.NotCorrelated, "%s has not sent the message %v to this user", sender.ID, signal.ID)
	}
	r.Tx.Reply(sipmsg.StatusAccepted)
	s.forward(r.Client, sender.Clients(), mcxml.Info{CallingUserID: r.Client.User.ID, CallingGroupID: r.Info.CallingGroupID}, signal)
	return nil
}
