# MCVideo transmission and reception control. From "calls.floor" it also takes implicit_request,
# queue_size, preempt_priority and release_when_quiet, and from a user's "call_client" floor,
# no_queueing and floor_priority. A group's max_talkers is how many may transmit at once.
mcvideo:
  reception: manual         # a member asks for each stream; "automatic": gets it unasked, as
                            # in every emergency, imminent peril and broadcast call
  max_streams: 4            # that one member receives at once
  remote_priority: 3        # from this user priority up, a member may have another transmit; 0: never
  acknowledge:              # the messages that ask for a Transmission Control Ack
    granted: true
    end_response: true
    queue_position: false
    notification: false
    receive_response: false
  result_octet: 1           # "granted" in Receive Media Response: 1 sends 01 00, 2 sends 00 01
  duration: 128s            # longest transmission; the Duration of Transmission Granted
  t1: 30s                   # inactivity: nobody transmits
  t2: 2s                    # Transmission Idle is sent c2 times, this far apart
  c2: 10
  t3: 1s                    # between the repetitions of a revocation or an end request
  t4: 1s                    # Transmission Granted is sent up to c4 times, until media or an Ack come
  c4: 3
  t5: 30s                   # reception inactivity: there are transmissions, but nobody receives any
  t6: 1s                    # a Receive Media Response that asks for an Ack is sent up to c6 times
  c6: 3
  t11: 10s                  # a transmission that nobody receives for this long is ended
  client:
    packetization_mode: 1   # offered for group calls; 0 has no fragments
    retry: 1s               # T100 to T104: between the repetitions of a request
    attempts: 3             # C100 to C104
