asyncapi: 3.0.0
info:
  title: chainplan
  version: "1"
  description: >-
    What chainplan reads from and writes to NATS JetStream. Every message is a CloudEvent whose data is the JSON
    mapping of a message in protos/chainplan/v1. Operations are named from chainplan's side.
    An event that fits its schema can be rejected only for what JSON Schema cannot say: how one value compares with
    another (an end before its start, a route to its own origin, a repeated id), an unknown time zone, a time in the
    future, or a conflict with the chain, such as an unknown task or a time past its calendars' reach.
    The service also takes spellings that the schemas do not, such as a number as text,
    null for an absent field, and `data_base64`.
defaultContentType: application/cloudevents+json

servers:
  embedded:
    host: 127.0.0.1:4222
    protocol: nats
    description: The server that `chainplan serve` starts by default.

channels:
  events:
    address: chainplan.events.{topic}
    description: >-
      Publish with JetStream and wait for the acknowledgement. Binary mode is accepted too, with the attributes in
      `ce-` headers and the data as the body.
    parameters:
      topic:
        description: One or more tokens of your choice. The event's type and data alone decide whom it reaches.
    messages:
      capacityChanged: {$ref: "#/components/messages/capacityChanged"}
      uncertaintyChanged: {$ref: "#/components/messages/uncertaintyChanged"}
      routeChanged: {$ref: "#/components/messages/routeChanged"}
      taskStarted: {$ref: "#/components/messages/taskStarted"}
      taskFinished: {$ref: "#/components/messages/taskFinished"}
      taskAborted: {$ref: "#/components/messages/taskAborted"}
      offerChanged: {$ref: "#/components/messages/offerChanged"}
      offerWithdrawn: {$ref: "#/components/messages/offerWithdrawn"}
      tasksAdded: {$ref: "#/components/messages/tasksAdded"}
      tasksCancelled: {$ref: "#/components/messages/tasksCancelled"}
      deadlineChanged: {$ref: "#/components/messages/deadlineChanged"}
      taskProgressed: {$ref: "#/components/messages/taskProgressed"}
      shipmentChanged: {$ref: "#/components/messages/shipmentChanged"}
      pinChanged: {$ref: "#/components/messages/pinChanged"}
  plans:
    address: chainplan.plans.{chain}
    description: One announcement for each revision of a chain.
    parameters:
      chain:
        description: The chain's id.
    messages:
      plansPublished: {$ref: "#/components/messages/plansPublished"}
  storedPlans:
    address: chainplan.store.heads.{chain}.revision
    description: >-
      The same announcements as they are kept in the stream CHAINPLAN_PLANS, for durable consumers. Do not subscribe
      to it plainly: that would also show writes that the stream refused.
    parameters:
      chain:
        description: The chain's id.
    messages:
      plansPublished: {$ref: "#/components/messages/plansPublished"}

operations:
  receiveEvent:
    action: receive
    channel: {$ref: "#/channels/events"}
    summary: Apply an event to the chains that it concerns, and plan them again.
  announcePlans:
    action: send
    channel: {$ref: "#/channels/plans"}
    summary: Announce a new revision.
  storePlans:
    action: send
    channel: {$ref: "#/channels/storedPlans"}
    summary: Keep the announcement for consumers that were away.

# Everything below is generated from the protos by `make protos`.
components:
  messages:
    capacityChanged:
      name: chainplan.capacity.changed.v1
      summary: An enterprise's capacity changed. Give one of `slots`, `restored` and `cancelled`.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.capacity.changed.v1}
            data: {$ref: '#/components/schemas/CapacityChanged'}
    uncertaintyChanged:
      name: chainplan.uncertainty.changed.v1
      summary: An enterprise's expected overruns changed.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.uncertainty.changed.v1}
            data: {$ref: '#/components/schemas/UncertaintyChanged'}
    routeChanged:
      name: chainplan.route.changed.v1
      summary: Transport between two enterprises changed. What is absent stays as it is.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.route.changed.v1}
            data: {$ref: '#/components/schemas/RouteChanged'}
    taskStarted:
      name: chainplan.task.started.v1
      summary: Work on a task began at the event's time.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.task.started.v1}
            data: {$ref: '#/components/schemas/TaskStarted'}
    taskFinished:
      name: chainplan.task.finished.v1
      summary: A task was finished at the event's time.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.task.finished.v1}
            data: {$ref: '#/components/schemas/TaskFinished'}
    taskAborted:
      name: chainplan.task.aborted.v1
      summary: Work on a task was given up at the event's time; it is planned again.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.task.aborted.v1}
            data: {$ref: '#/components/schemas/TaskAborted'}
    offerChanged:
      name: chainplan.offer.changed.v1
      summary: An enterprise made or revised an offer. What is absent stays as it is.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.offer.changed.v1}
            data: {$ref: '#/components/schemas/OfferChanged'}
    offerWithdrawn:
      name: chainplan.offer.withdrawn.v1
      summary: An enterprise took back its offer for a task that has not started.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.offer.withdrawn.v1}
            data: {$ref: '#/components/schemas/OfferWithdrawn'}
    tasksAdded:
      name: chainplan.tasks.added.v1
      summary: Work was added to a chain. Times are in the chain's unit, counted from its start.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.tasks.added.v1}
            data: {$ref: '#/components/schemas/TasksAdded'}
    tasksCancelled:
      name: chainplan.tasks.cancelled.v1
      summary: Tasks that have not started were dropped. Their successors inherit their predecessors.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.tasks.cancelled.v1}
            data: {$ref: '#/components/schemas/TasksCancelled'}
    deadlineChanged:
      name: chainplan.deadline.changed.v1
      summary: The chain's deadline, or one task's due date, changed. Give one of `deadline_time`, `deadline` and
        `cleared`.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.deadline.changed.v1}
            data: {$ref: '#/components/schemas/DeadlineChanged'}
    taskProgressed:
      name: chainplan.task.progressed.v1
      summary: How much of a running task is left at the event's time. Give one of `remaining`, `expected_end_time`
        and `percent_complete`.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.task.progressed.v1}
            data: {$ref: '#/components/schemas/TaskProgressed'}
    shipmentChanged:
      name: chainplan.shipment.changed.v1
      summary: News of the goods that go from a predecessor to a task. What is absent stays as it is.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.shipment.changed.v1}
            data: {$ref: '#/components/schemas/ShipmentChanged'}
    pinChanged:
      name: chainplan.pin.changed.v1
      summary: A planner pinned or released a task that has not started. What is absent stays as it is.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.pin.changed.v1}
            data: {$ref: '#/components/schemas/PinChanged'}
    plansPublished:
      name: chainplan.plans.published.v1
      summary: One revision in brief. It is also the data of a chainplan.plans.published.v1 event.
      payload:
        allOf:
        - {$ref: '#/components/schemas/CloudEvent'}
        - type: object
          properties:
            type: {const: chainplan.plans.published.v1}
            data: {$ref: '#/components/schemas/RevisionSummary'}
  schemas:
    CloudEvent:
      type: object
      description: A CloudEvents 1.0 envelope in structured mode.
      required: [specversion, id, source, type, data]
      properties:
        specversion: {const: '1.0'}
        id: {type: string, minLength: 1, maxLength: 500, description: 'With `source`, identifies the event: a repeat
            changes nothing.'}
        source: {type: string, minLength: 1, maxLength: 500, description: The system that reports it.}
        time: {type: string, format: date-time, pattern: '^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])[Tt]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?([Zz]|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$',
          description: When it happened. Absent means when it was received.}
      not:
        required: [data_base64]
    CapacityChanged:
      type: object
      description: An enterprise's capacity changed. Give one of `slots`, `restored` and `cancelled`.
      properties:
        enterprise: {type: string, minLength: 1, maxLength: 500, description: The enterprise's id.}
        slots: {type: integer, minimum: 0, maximum: 2147483647, description: Its slots during the window; 0 means
            closed.}
        startTime: {type: string, format: date-time, pattern: '^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])[Tt]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?([Zz]|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$',
          description: The default is the event's time.}
        endTime: {type: string, format: date-time, pattern: '^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])[Tt]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?([Zz]|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$',
          description: Absent means until further notice.}
        windowId: {type: string, maxLength: 500, description: 'A known id replaces that window, or with `cancelled`
            removes it.'}
        reason: {type: string, maxLength: 2000, description: 'Why, for people.'}
        restored: {type: boolean, description: Ends the open-ended windows that have begun and that lowered capacity.
            Planned shutdowns and expansions stay.}
        cancelled: {type: boolean, description: Removes the window `window_id`.}
      additionalProperties: false
      required: [enterprise]
      allOf:
      - oneOf:
        - required: [slots]
        - required: [restored]
          properties:
            restored: {const: true}
        - required: [cancelled]
          properties:
            cancelled: {const: true}
      - if:
          required: [cancelled]
          properties:
            cancelled: {const: true}
        then:
          required: [windowId]
          properties:
            windowId:
              not:
                enum:
                - ''
                - []
      - if:
          required: [restored]
          properties:
            restored: {const: true}
        then:
          not:
            required: [windowId]
            properties:
              windowId:
                not:
                  enum:
                  - ''
                  - []
      - if:
          anyOf:
          - required: [startTime]
          - required: [endTime]
        then:
          required: [slots]
    UncertaintyChanged:
      type: object
      description: An enterprise's expected overruns changed.
      properties:
        enterprise: {type: string, minLength: 1, maxLength: 500, description: The enterprise's id.}
        timeUncertainty: {type: number, minimum: 0, maximum: 100.0, description: The new factor for durations.}
        costUncertainty: {type: number, minimum: 0, maximum: 100.0, description: The new factor for costs.}
      additionalProperties: false
      required: [enterprise]
      allOf:
      - anyOf:
        - required: [timeUncertainty]
        - required: [costUncertainty]
    RouteChanged:
      type: object
      description: Transport between two enterprises changed. What is absent stays as it is.
      properties:
        origin: {type: string, minLength: 1, maxLength: 500, description: An enterprise id.}
        destination: {type: string, minLength: 1, maxLength: 500, description: An enterprise id.}
        closed: {type: boolean, description: Closes or reopens the route.}
        cost: {type: number, minimum: 0, maximum: 1000000000000, description: The new cost.}
        duration: {type: number, minimum: 0, maximum: 1000000000000, description: 'The new travel time, in `time_unit`.'}
        timeUnit:
          type: string
          enum: [minute, hour, day, week, '']
          description: Required with `duration`, because chains differ in unit.
        timeUncertainty: {type: number, minimum: 0, maximum: 100.0, description: The new factor for the duration.}
        costUncertainty: {type: number, minimum: 0, maximum: 100.0, description: The new factor for the cost.}
      additionalProperties: false
      required: [origin, destination]
      allOf:
      - anyOf:
        - required: [closed]
        - required: [cost]
        - required: [duration]
        - required: [timeUncertainty]
        - required: [costUncertainty]
      - if:
          required: [duration]
        then:
          required: [timeUnit]
          properties:
            timeUnit:
              not:
                enum:
                - ''
                - []
    TaskStarted:
      type: object
      description: Work on a task began at the event's time.
      properties:
        chain: {type: string, minLength: 1, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$', description: The chain's
            id.}
        task: {type: string, minLength: 1, maxLength: 500, description: The task's id.}
        enterprise: {type: string, minLength: 1, maxLength: 500, description: Where it runs.}
        correction: {type: boolean, description: 'Replaces the reported start, even one that is dated later.'}
      additionalProperties: false
      required: [chain, task, enterprise]
    TaskFinished:
      type: object
      description: A task was finished at the event's time.
      properties:
        chain: {type: string, minLength: 1, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$', description: The chain's
            id.}
        task: {type: string, minLength: 1, maxLength: 500, description: The task's id.}
        enterprise: {type: string, minLength: 1, maxLength: 500, description: Where it ran.}
        correction: {type: boolean, description: 'Replaces the reported finish, even one that is dated later.'}
      additionalProperties: false
      required: [chain, task, enterprise]
    TaskAborted:
      type: object
      description: Work on a task was given up at the event's time; it is planned again.
      properties:
        chain: {type: string, minLength: 1, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$', description: The chain's
            id.}
        task: {type: string, minLength: 1, maxLength: 500, description: The task's id.}
        enterprise: {type: string, minLength: 1, maxLength: 500, description: Where it ran.}
        correction: {type: boolean, description: 'Replaces the latest reported abort and its cost, even one that
            is dated later.'}
        cost: {type: number, minimum: 0, maximum: 1000000000000, description: 'Money lost on the work, which is
            added to the chain''s sunk cost.'}
      additionalProperties: false
      required: [chain, task, enterprise]
    OfferChanged:
      type: object
      description: An enterprise made or revised an offer. What is absent stays as it is.
      properties:
        chain: {type: string, minLength: 1, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$', description: The chain's
            id.}
        task: {type: string, minLength: 1, maxLength: 500, description: The task's id.}
        enterprise: {type: string, minLength: 1, maxLength: 500, description: The bidder's id.}
        duration: {type: number, minimum: 0, maximum: 1000000000000, description: 'The quoted duration, in `time_unit`.'}
        timeUnit:
          type: string
          enum: [minute, hour, day, week, '']
          description: The default is the chain's unit.
        cost: {type: number, minimum: 0, maximum: 1000000000000, description: The quoted cost.}
        timeUncertainty: {type: number, minimum: 0, maximum: 100.0, description: The offer's own factor for the
            duration.}
        costUncertainty: {type: number, minimum: 0, maximum: 100.0, description: The offer's own factor for the
            cost.}
      additionalProperties: false
      required: [chain, task, enterprise]
      allOf:
      - anyOf:
        - required: [cost]
        - required: [duration]
        - required: [timeUncertainty]
        - required: [costUncertainty]
    OfferWithdrawn:
      type: object
      description: An enterprise took back its offer for a task that has not started.
      properties:
        chain: {type: string, minLength: 1, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$', description: The chain's
            id.}
        task: {type: string, minLength: 1, maxLength: 500, description: The task's id.}
        enterprise: {type: string, minLength: 1, maxLength: 500, description: The bidder's id.}
      additionalProperties: false
      required: [chain, task, enterprise]
    TasksAdded:
      type: object
      description: Work was added to a chain. Times are in the chain's unit, counted from its start.
      properties:
        chain: {type: string, minLength: 1, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$', description: The chain's
            id.}
        tasks:
          type: array
          items: {$ref: '#/components/schemas/Task'}
          description: The new tasks. Their predecessors may be old or new.
        enterprises:
          type: array
          items: {$ref: '#/components/schemas/Enterprise'}
          description: Enterprises that the chain did not have.
        routes:
          type: array
          items: {$ref: '#/components/schemas/Route'}
          description: Routes that the chain did not have.
        precedences:
          type: array
          items: {$ref: '#/components/schemas/Precedence'}
          description: Makes old tasks wait for new ones, as for rework.
      additionalProperties: false
      required: [chain]
      allOf:
      - anyOf:
        - required: [tasks]
          properties:
            tasks:
              not:
                enum:
                - ''
                - []
        - required: [enterprises]
          properties:
            enterprises:
              not:
                enum:
                - ''
                - []
        - required: [routes]
          properties:
            routes:
              not:
                enum:
                - ''
                - []
        - required: [precedences]
          properties:
            precedences:
              not:
                enum:
                - ''
                - []
    Task:
      type: object
      description: A piece of work that one enterprise does.
      properties:
        id: {type: string, minLength: 1, maxLength: 500, description: 'Any non-empty text, unique among the tasks.'}
        name: {type: string, description: A title for people.}
        predecessors:
          type: array
          items: {type: string, minLength: 1, maxLength: 500}
          description: Ids of the tasks whose output it needs.
        offers:
          type: array
          items: {$ref: '#/components/schemas/Offer'}
          description: The candidate enterprises, one offer each. Exactly one is chosen.
        release: {type: number, minimum: 0, maximum: 1000000000000, description: The earliest start.}
        due: {type: number, minimum: 0, maximum: 1000000000000, description: The latest end.}
        pinnedEnterprise: {type: string, minLength: 1, maxLength: 500, description: 'The planner''s choice: only
            this enterprise''s offer is used.'}
        actual: {$ref: '#/components/schemas/Actual'}
        committed: {$ref: '#/components/schemas/Commitment'}
        interruptible: {type: boolean, description: 'Absent: it pauses over its calendar''s breaks only. True: also
            while its enterprise has 0 slots. False: it runs in one piece, within open time.'}
        lags:
          type: array
          items: {$ref: '#/components/schemas/Lag'}
          description: At most one for each predecessor.
        pinnedStart: {type: number, minimum: 0, maximum: 1000000000000, description: 'It starts exactly then. A
            pin that cannot be kept is lifted, but the task never starts earlier.'}
        latePenalty: {type: number, minimum: 0, maximum: 1000000000000, description: 'Money per time unit past `due`.
            That overrun is then a cost, and not lateness.'}
        shipments:
          type: array
          items: {$ref: '#/components/schemas/RecordedShipment'}
          description: Inputs that have left their finished predecessors, at most one for each.
      additionalProperties: false
      required: [id]
      allOf:
      - required: [offers]
        properties:
          offers:
            not:
              enum:
              - ''
              - []
      - properties:
          predecessors: {uniqueItems: true}
    Offer:
      type: object
      description: An enterprise's bid for a task.
      properties:
        enterprise: {type: string, minLength: 1, maxLength: 500, description: The bidder's id.}
        duration: {type: number, minimum: 0, maximum: 1000000000000, description: The quoted duration. A task of
            zero duration needs no slot.}
        cost: {type: number, minimum: 0, maximum: 1000000000000, description: The quoted cost.}
        timeUncertainty: {type: number, minimum: 0, maximum: 100.0, description: 'Replaces the enterprise''s factor,
            even when 0.'}
        costUncertainty: {type: number, minimum: 0, maximum: 100.0, description: 'Replaces the enterprise''s factor,
            even when 0.'}
      additionalProperties: false
      required: [enterprise]
    Actual:
      type: object
      description: Where and when a task really ran.
      properties:
        enterprise: {type: string, minLength: 1, maxLength: 500, description: Must have an offer for the task.}
        start: {type: number, minimum: -1000000000000, maximum: 1000000000000, description: When work began. It
            may be negative.}
        end: {type: number, minimum: -1000000000000, maximum: 1000000000000, description: Absent means that the
            task is running.}
        inferred: {type: boolean, description: 'Not reported, but implied by a successor''s start. A real report
            replaces it.'}
        remaining: {type: number, minimum: 0, maximum: 1000000000000, description: The work that a running task
            has left at `as_of`. No uncertainty factor is applied.}
        asOf: {type: number, minimum: -1000000000000, maximum: 1000000000000, description: When `remaining` was
            reported.}
      additionalProperties: false
      required: [enterprise]
    Commitment:
      type: object
      description: What the plan in force says about a task.
      properties:
        enterprise: {type: string, minLength: 1, maxLength: 500, description: The chosen enterprise.}
        start: {type: number, minimum: 0, maximum: 1000000000000, description: The planned start.}
        since: {type: number, minimum: 0, maximum: 1000000000000, description: When the enterprise was chosen. Shipments
            to it may leave from then on.}
      additionalProperties: false
      required: [enterprise]
    Lag:
      type: object
      description: The time from a predecessor's end until its output is ready to be shipped, on the ordinary clock.
      properties:
        predecessor: {type: string, minLength: 1, maxLength: 500, description: One of the task's predecessors.}
        duration: {type: number, minimum: -1000000000000, maximum: 1000000000000, description: A negative lag is
            an overlap. It counts for at most the shortest duration quoted for either task.}
      additionalProperties: false
      required: [predecessor]
    RecordedShipment:
      type: object
      description: Where a finished predecessor's output is, or will be. If the task is planned elsewhere, the goods
        go on from there.
      properties:
        predecessor: {type: string, minLength: 1, maxLength: 500, description: 'One of the task''s predecessors,
            which has finished.'}
        destination: {type: string, minLength: 1, maxLength: 500, description: An enterprise id.}
        arrival: {type: number, minimum: 0, maximum: 1000000000000, description: When the goods are there.}
        cost: {type: number, minimum: 0, maximum: 1000000000000, description: Paid so far. It counts wherever the
            task is planned.}
      additionalProperties: false
      required: [predecessor, destination]
    Enterprise:
      type: object
      description: A partner that can take on tasks.
      properties:
        id: {type: string, minLength: 1, maxLength: 500, description: 'Any non-empty text, unique among the enterprises.'}
        name: {type: string, description: A title for people.}
        slots: {type: integer, minimum: 0, maximum: 2147483647, description: Tasks it can run at once. Absent means
            1; 0 means closed.}
        capacityWindows:
          type: array
          items: {$ref: '#/components/schemas/CapacityWindow'}
          description: Periods with another number of slots. Where they overlap, the later in the list holds.
        timeUncertainty: {type: number, minimum: 0, maximum: 100.0, description: 'Expected overrun of its durations:
            planned = quoted × (1 + factor).'}
        costUncertainty: {type: number, minimum: 0, maximum: 100.0, description: Expected overrun of its costs.}
        calendar: {$ref: '#/components/schemas/Calendar'}
        bookings:
          type: array
          items: {$ref: '#/components/schemas/Booking'}
          description: Other work that takes its slots.
      additionalProperties: false
      required: [id]
    CapacityWindow:
      type: object
      description: The slots of an enterprise during [start, end).
      properties:
        start: {type: number, minimum: 0, maximum: 1000000000000, description: The first moment of the window.}
        end: {type: number, minimum: 0, maximum: 1000000000000, description: Absent means until further notice.}
        slots: {type: integer, minimum: 0, maximum: 2147483647, description: Required; 0 means closed.}
        id: {type: string, description: Lets an event correct or cancel the window.}
        reason: {type: string, description: 'Why capacity differs, for people.'}
      additionalProperties: false
      allOf:
      - required: [slots]
    Calendar:
      type: object
      description: Working time. Durations then count open time only (a day is 24 open hours), and tasks stretch
        over closed time.
      properties:
        timeZone: {type: string, description: An IANA name such as "Europe/Berlin". Empty means UTC.}
        workingDays:
          type: array
          items:
            type: string
            enum: [mon, tue, wed, thu, fri, sat, sun]
          description: '"mon" to "sun". Without `working_hours`, each is open from midnight to midnight.'
        workingHours:
          type: array
          items: {$ref: '#/components/schemas/WorkingHours'}
          description: The shifts, in local time.
        holidays:
          type: array
          items: {type: string, format: date, pattern: '^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$'}
          description: Local dates (YYYY-MM-DD) on which no shift begins.
        extraWorkingDays:
          type: array
          items: {type: string, format: date, pattern: '^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$'}
          description: Local dates (YYYY-MM-DD) on days off, worked with the shifts of the week's first working
            day.
      additionalProperties: false
      allOf:
      - anyOf:
        - required: [workingDays]
          properties:
            workingDays:
              not:
                enum:
                - ''
                - []
        - required: [workingHours]
          properties:
            workingHours:
              minItems: 1
              items:
                required: [days]
                properties:
                  days:
                    not:
                      enum:
                      - ''
                      - []
    WorkingHours:
      type: object
      description: One shift.
      properties:
        start: {type: string, minLength: 1, pattern: '^([01]?[0-9]|2[0-3]):[0-5][0-9]$', description: '"HH:MM".'}
        end: {type: string, minLength: 1, pattern: '^(([01]?[0-9]|2[0-3]):[0-5][0-9]|24:00)$', description: '"HH:MM",
            up to "24:00". An end before the start falls on the next day.'}
        days:
          type: array
          items:
            type: string
            enum: [mon, tue, wed, thu, fri, sat, sun]
          description: The days on which it begins. Empty means the calendar's `working_days`.
      additionalProperties: false
      required: [start, end]
    Booking:
      type: object
      description: Other work at an enterprise during [start, end). Bookings add up, and never pause a running task.
      properties:
        start: {type: number, minimum: 0, maximum: 1000000000000, description: When the work begins.}
        end: {type: number, minimum: 0, maximum: 1000000000000, description: Required.}
        slots: {type: integer, minimum: 0, maximum: 1000000, description: The slots that it takes. Absent means
            1.}
        chain: {type: string, maxLength: 500, description: The chain or order that the work belongs to.}
        task: {type: string, maxLength: 500, description: The task in that chain.}
      additionalProperties: false
      allOf:
      - required: [end]
    Route:
      type: object
      description: Transport, paid once per precedence arc whose tasks are at different enterprises. A route serves
        both directions unless the reverse is listed too.
      properties:
        origin: {type: string, minLength: 1, maxLength: 500, description: An enterprise id.}
        destination: {type: string, minLength: 1, maxLength: 500, description: An enterprise id.}
        duration: {type: number, minimum: 0, maximum: 1000000000000, description: The quoted travel time. Transport
            runs around the clock.}
        cost: {type: number, minimum: 0, maximum: 1000000000000, description: The quoted cost of one shipment.}
        timeUncertainty: {type: number, minimum: 0, maximum: 100.0, description: Expected overrun of the duration.}
        costUncertainty: {type: number, minimum: 0, maximum: 100.0, description: Expected overrun of the cost.}
        closed: {type: boolean, description: 'Forbids the route, except to a shipment from a finished task that
            left before `closed_since`.'}
        closedSince: {type: number, minimum: 0, maximum: 1000000000000, description: When the route closed; at most
            the problem's `now`.}
      additionalProperties: false
      required: [origin, destination]
    Precedence:
      type: object
      description: One task needs another's output.
      properties:
        predecessor: {type: string, minLength: 1, maxLength: 500, description: The id of the earlier task.}
        successor: {type: string, minLength: 1, maxLength: 500, description: The id of the later task.}
      additionalProperties: false
      required: [predecessor, successor]
    TasksCancelled:
      type: object
      description: Tasks that have not started were dropped. Their successors inherit their predecessors.
      properties:
        chain: {type: string, minLength: 1, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$', description: The chain's
            id.}
        tasks:
          type: array
          items: {type: string, minLength: 1, maxLength: 500}
          description: The tasks' ids.
      additionalProperties: false
      required: [chain]
      allOf:
      - required: [tasks]
        properties:
          tasks:
            not:
              enum:
              - ''
              - []
    DeadlineChanged:
      type: object
      description: The chain's deadline, or one task's due date, changed. Give one of `deadline_time`, `deadline`
        and `cleared`.
      properties:
        chain: {type: string, minLength: 1, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$', description: The chain's
            id.}
        task: {type: string, minLength: 1, maxLength: 500, description: Changes this task's due date instead of
            the chain's deadline.}
        deadlineTime: {type: string, format: date-time, pattern: '^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])[Tt]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?([Zz]|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$',
          description: The new limit as a moment.}
        deadline: {type: number, minimum: 0, maximum: 1000000000000, description: 'The new limit in the chain''s
            unit, counted from its start.'}
        cleared: {type: boolean, description: Removes the limit.}
      additionalProperties: false
      required: [chain]
      allOf:
      - oneOf:
        - required: [deadlineTime]
        - required: [deadline]
        - required: [cleared]
          properties:
            cleared: {const: true}
    TaskProgressed:
      type: object
      description: How much of a running task is left at the event's time. Give one of `remaining`, `expected_end_time`
        and `percent_complete`.
      properties:
        chain: {type: string, minLength: 1, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$', description: The chain's
            id.}
        task: {type: string, minLength: 1, maxLength: 500, description: The task's id.}
        enterprise: {type: string, minLength: 1, maxLength: 500, description: Where it runs.}
        correction: {type: boolean, description: 'Replaces the latest report of progress, even one that is dated
            later.'}
        remaining: {type: number, minimum: 0, maximum: 1000000000000, description: 'The working time that is left,
            in `time_unit`. No factor is applied to it.'}
        timeUnit:
          type: string
          enum: [minute, hour, day, week, '']
          description: The default is the chain's unit.
        expectedEndTime: {type: string, format: date-time, pattern: '^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])[Tt]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?([Zz]|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$',
          description: When the enterprise expects to finish.}
        percentComplete: {type: number, minimum: 0, maximum: 100, description: 'The share of the planned duration
            that is done, from 0 to 100.'}
      additionalProperties: false
      required: [chain, task, enterprise]
      allOf:
      - oneOf:
        - required: [remaining]
        - required: [expectedEndTime]
        - required: [percentComplete]
    ShipmentChanged:
      type: object
      description: News of the goods that go from a predecessor to a task. What is absent stays as it is.
      properties:
        chain: {type: string, minLength: 1, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$', description: The chain's
            id.}
        task: {type: string, minLength: 1, maxLength: 500, description: The id of the task that waits for the goods.}
        predecessor: {type: string, minLength: 1, maxLength: 500, description: The id of the task that made them.}
        arrivalTime: {type: string, format: date-time, pattern: '^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])[Tt]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?([Zz]|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$',
          description: 'When they arrive, or arrived.'}
        cost: {type: number, minimum: 0, maximum: 1000000000000, description: All that their transport has cost.}
        destination: {type: string, minLength: 1, maxLength: 500, description: 'The enterprise that they go to,
            if the chain does not know it or they were diverted.'}
      additionalProperties: false
      required: [chain, task, predecessor]
      allOf:
      - anyOf:
        - required: [arrivalTime]
        - required: [cost]
        - required: [destination]
    PinChanged:
      type: object
      description: A planner pinned or released a task that has not started. What is absent stays as it is.
      properties:
        chain: {type: string, minLength: 1, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$', description: The chain's
            id.}
        task: {type: string, minLength: 1, maxLength: 500, description: The task's id.}
        enterprise: {type: string, minLength: 1, maxLength: 500, description: Pins the task to this bidder.}
        startTime: {type: string, format: date-time, pattern: '^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])[Tt]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?([Zz]|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$',
          description: Pins its start to this moment.}
        start: {type: number, minimum: 0, maximum: 1000000000000, description: 'Pins its start to this time in the
            chain''s unit, counted from the chain''s start.'}
        cleared: {type: boolean, description: Removes the pins that this event does not set.}
        unfrozen: {type: boolean, description: 'Releases a frozen place: the task is no longer committed, until
            the next commit.'}
      additionalProperties: false
      required: [chain, task]
      allOf:
      - anyOf:
        - anyOf:
          - required: [enterprise]
          - required: [startTime]
          - required: [start]
        - required: [cleared]
          properties:
            cleared: {const: true}
        - required: [unfrozen]
          properties:
            unfrozen: {const: true}
      - not:
          required: [startTime, start]
    RevisionSummary:
      type: object
      description: One revision in brief. It is also the data of a chainplan.plans.published.v1 event.
      properties:
        chain: {type: string, description: The chain's id.}
        revision: {type: integer, description: The revision's number.}
        status:
          type: string
          enum: [STATUS_UNSPECIFIED, STATUS_ON_TIME, STATUS_LATE, STATUS_PROVEN_LATE, STATUS_NO_PLAN]
          description: Whether its plans are on time.
        causes:
          type: array
          items: {$ref: '#/components/schemas/Cause'}
          description: What led to it. A long burst is cut short; see `cause_count`.
        causeCount: {type: integer, description: How many causes there were.}
        plans:
          type: array
          items: {$ref: '#/components/schemas/Plan'}
          description: The front, without assignments.
        recommendedPlanId: {type: string, description: As in the plan set.}
        leastChange: {$ref: '#/components/schemas/Plan'}
        committedPlanId: {type: string, description: 'The plan in force, if any.'}
        committedPlanHolds: {type: boolean, description: As in the plan set.}
        reason: {type: string, description: 'Why there is no plan, or why the best one is late.'}
        time: {type: string, format: date-time, description: When the revision was made.}
        outlook:
          type: string
          enum: [OUTLOOK_UNSPECIFIED, OUTLOOK_ON_TIME, OUTLOOK_AT_RISK, OUTLOOK_LATE, OUTLOOK_NO_PLAN]
          description: The chain's state in one word.
        deadlineSlack: {type: number, description: How long before the tightest deadline or due date the recommended
            plan ends; negative when late.}
        name: {type: string, description: The problem's name.}
        timeUnit: {type: string, description: The problem's time unit.}
        currency: {type: string, description: The problem's currency.}
        startTime: {type: string, format: date-time, description: The moment that time 0 stands for.}
        taskCount: {type: integer, description: How many tasks the chain has.}
        finishedTaskCount: {type: integer, description: How many of them are finished.}
        pool: {type: string, description: 'The chain''s pool, if any.'}
        priority: {type: integer, description: Its priority there.}
        overdueTaskCount: {type: integer, description: Tasks whose committed start or expected end has passed with
            no report.}
        finishedLateTaskCount: {type: integer, description: Tasks that finished after their due dates.}
    Cause:
      type: object
      description: An event or a call that led to a revision.
      properties:
        type: {type: string, description: 'The event''s type, the call''s name, such as "CommitPlan", "Clock" for
            time alone, or "Bookings" for a change in the rest of the chain''s pool.'}
        source: {type: string, description: The event's source; empty for a call.}
        id: {type: string, description: 'The event''s id, or the call''s request id.'}
        time: {type: string, format: date-time, description: When it happened.}
        description: {type: string, description: 'What it changed, in a sentence.'}
    Plan:
      type: object
      description: An enterprise and a time for every task.
      properties:
        id: {type: string, description: A hash of the assignments.}
        makespan: {type: number, description: The last end.}
        cost: {type: number, description: 'Production, transport, the sunk cost and the penalty.'}
        lateness: {type: number, description: 'The overruns of the deadline and of each unfinished task''s due date,
            summed, but for those with a penalty.'}
        assignments:
          type: array
          items: {$ref: '#/components/schemas/Assignment'}
          description: In the order of the problem's tasks. Empty in a summary.
        risk: {$ref: '#/components/schemas/Risk'}
        change: {$ref: '#/components/schemas/ChangeSummary'}
        penalty: {type: number, description: The part of the cost that late penalties make up.}
        displaces:
          type: array
          items: {type: string}
          description: 'In a pool: the ids of the chains of lower priority that would lose a slot if this plan were
            committed.'
    Assignment:
      type: object
      description: Where and when one task runs.
      properties:
        task: {type: string, description: The task's id.}
        enterprise: {type: string, description: The enterprise's id.}
        start: {type: number, description: In the problem's time unit.}
        end: {type: number, description: In the problem's time unit.}
        startTime: {type: string, format: date-time, description: Present when the problem has a start time.}
        endTime: {type: string, format: date-time, description: Present when the problem has a start time.}
    Risk:
      type: object
      description: Simulated outcomes. Each uncertain value is drawn from a symmetric triangle between quote and
        quote × (1 + 2δ).
      properties:
        onTimeProbability: {type: number, description: 'The chance, from 0 to 1, of meeting the deadline and every
            due date.'}
        makespanP50: {type: number, description: The median makespan.}
        makespanP90: {type: number, description: The makespan that nine runs in ten stay within.}
        costP50: {type: number, description: The median cost.}
        costP90: {type: number, description: The cost that nine runs in ten stay within.}
    ChangeSummary:
      type: object
      description: The difference between a plan and the committed one, in totals.
      properties:
        tasksReassigned: {type: integer, description: Tasks that go to another enterprise.}
        startsShifted: {type: integer, description: Tasks that stay with their enterprise but start at another time.}
        totalShift: {type: number, description: 'The size of those shifts, summed.'}
        costChange: {type: number, description: Positive when the plan costs more.}
        makespanChange: {type: number, description: Positive when the plan ends later.}
