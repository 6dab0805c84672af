# Calls and floor control. A user's own choices go under "call_client" in "users":
#
#   floor: implicit             # a caller asks for the floor in its INVITE; "explicit": only when
#                               # PTT is pressed; "none": the call has no floor control
#   trying: false               # send 100 (Trying) before answering an INVITE
#   progress: unreliable        # 180 and 183 while a call rings; "reliable": with PRACK, both ways;
#                               # "none": no 183 for a group call
#   ack_release: false          # Floor Release asks for a Floor Ack
#   no_queueing: false          # be denied the floor rather than wait for it
#   floor_priority: 0           # asked for in Floor Request, capped by the group's user priority
#   confirm_queued_grant: false # press PTT again to take a floor granted from the queue
#   octet_aligned: false        # offer AMR-WB octet-aligned, not bandwidth-efficient
calls:
  session_expires: 1h             # the session timer of a client that calls
  invitation_session_expires: 30m # and of one that the server invites
  no_answer: 30s                  # an invitation is cancelled after this
  late_entry: 2s                  # how often a group call looks for newly affiliated members
  max_participants: 500
  max_private_duration: 30s       # of an MCPTT private call with floor control; Table 5.5.8.4-1
  media_ports: {first: 20000, last: 59999} # the server takes four for each participant
  speech_delay: 300ms             # from getting the floor until a virtual user speaks
  floor:
    # How the floor is given to a caller that asks in its INVITE: "granted_in_answer" (mc_granted
    # in the SDP), "granted_by_message" (Floor Granted after the ACK) or "ignored".
    implicit_request: granted_by_message
    acknowledge:                  # the messages that ask for a Floor Ack
      granted: true
      implicit_granted: false
      taken: false
      idle: false
      deny: false
      queue_position: false
    queue_size: 5                 # 0 denies every request while someone talks
    preempt_priority: 3           # from this priority up, a request cuts off a lower talker; 0: never
    release_when_quiet: true      # release a call in which nobody has had the floor for t4
    t1: 4s                        # a talker that sends nothing for this long loses the floor
    t2: 128s                      # longest talk burst; the Duration of Floor Granted
    t3: 3s                        # grace after Floor Revoke
    t4: 30s                       # inactivity
    t7: 2s                        # Floor Idle is sent c7 times, this far apart
    c7: 10
    t8: 1s                        # between Floor Revoke messages
    t20: 1s                       # Floor Granted to a queued user is sent up to c20 times
    c20: 3
