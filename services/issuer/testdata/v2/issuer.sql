--
-- PostgreSQL database dump
--


-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: add_epoch(integer, bigint); Type: FUNCTION; Schema: public; Owner: -
--

CREATE FUNCTION public.add_epoch(new_group integer, new_epoch bigint) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'public', 'pg_temp'
    AS $_$
    DECLARE
        suffix text := format('%s_%s', new_group, new_epoch);
        bounds text := format('FROM (%1$s, %2$s) TO (%1$s, %3$s)', new_epoch, new_group, new_group + 1);
    BEGIN
        INSERT INTO epochs (group_no, epoch) VALUES (new_group, new_epoch) ON CONFLICT DO NOTHING;
        IF NOT FOUND THEN
            RETURN;
        END IF;
        EXECUTE format('CREATE TABLE %I (LIKE enrolments, PRIMARY KEY (vehicle, first_epoch))', 'enrolments_' || suffix);
        EXECUTE format('ALTER TABLE enrolments ATTACH PARTITION %I FOR VALUES %s', 'enrolments_' || suffix, bounds);
        EXECUTE format('CREATE TABLE %I (LIKE credentials, PRIMARY KEY (vehicle, exponent), EXCLUDE USING hash (locator WITH =))',
                       'credentials_' || suffix);
        EXECUTE format('ALTER TABLE credentials ATTACH PARTITION %I FOR VALUES %s', 'credentials_' || suffix, bounds);
    END
    $_$;


--
-- Name: share_history_lock(); Type: FUNCTION; Schema: public; Owner: -
--

CREATE FUNCTION public.share_history_lock() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
    BEGIN
        PERFORM pg_catalog.pg_advisory_xact_lock_shared(TG_RELID::bigint);
        RETURN NULL;
    END
    $$;


SET default_tablespace = '';

--
-- Name: credentials; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.credentials (
    epoch bigint NOT NULL,
    enrolment_first bigint NOT NULL,
    enrolment_last bigint NOT NULL,
    group_no integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    locator bytea NOT NULL,
    exponent bytea NOT NULL
)
PARTITION BY RANGE (epoch, group_no);


SET default_table_access_method = heap;

--
-- Name: credentials_1_1; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.credentials_1_1 (
    epoch bigint NOT NULL,
    enrolment_first bigint NOT NULL,
    enrolment_last bigint NOT NULL,
    group_no integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    locator bytea NOT NULL,
    exponent bytea NOT NULL
);


--
-- Name: credentials_1_2; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.credentials_1_2 (
    epoch bigint NOT NULL,
    enrolment_first bigint NOT NULL,
    enrolment_last bigint NOT NULL,
    group_no integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    locator bytea NOT NULL,
    exponent bytea NOT NULL
);


--
-- Name: credentials_1_3; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.credentials_1_3 (
    epoch bigint NOT NULL,
    enrolment_first bigint NOT NULL,
    enrolment_last bigint NOT NULL,
    group_no integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    locator bytea NOT NULL,
    exponent bytea NOT NULL
);


--
-- Name: credentials_1_4; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.credentials_1_4 (
    epoch bigint NOT NULL,
    enrolment_first bigint NOT NULL,
    enrolment_last bigint NOT NULL,
    group_no integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    locator bytea NOT NULL,
    exponent bytea NOT NULL
);


--
-- Name: credentials_1_5; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.credentials_1_5 (
    epoch bigint NOT NULL,
    enrolment_first bigint NOT NULL,
    enrolment_last bigint NOT NULL,
    group_no integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    locator bytea NOT NULL,
    exponent bytea NOT NULL
);


--
-- Name: credentials_1_6; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.credentials_1_6 (
    epoch bigint NOT NULL,
    enrolment_first bigint NOT NULL,
    enrolment_last bigint NOT NULL,
    group_no integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    locator bytea NOT NULL,
    exponent bytea NOT NULL
);


--
-- Name: credentials_1_7; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.credentials_1_7 (
    epoch bigint NOT NULL,
    enrolment_first bigint NOT NULL,
    enrolment_last bigint NOT NULL,
    group_no integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    locator bytea NOT NULL,
    exponent bytea NOT NULL
);


--
-- Name: credentials_1_8; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.credentials_1_8 (
    epoch bigint NOT NULL,
    enrolment_first bigint NOT NULL,
    enrolment_last bigint NOT NULL,
    group_no integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    locator bytea NOT NULL,
    exponent bytea NOT NULL
);


--
-- Name: device_chains; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.device_chains (
    first_epoch bigint NOT NULL,
    last_epoch bigint NOT NULL,
    group_no integer NOT NULL,
    digest bytea NOT NULL,
    chain bytea NOT NULL
)
WITH (fillfactor='90');


--
-- Name: epochs; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.epochs (
    group_no integer NOT NULL,
    epoch bigint NOT NULL,
    dropped_at bigint,
    CONSTRAINT epochs_epoch_check CHECK (((epoch >= 0) AND (epoch <= '4294967295'::bigint)))
);


--
-- Name: groups; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.groups (
    number integer NOT NULL,
    id bytea NOT NULL,
    encoding bytea NOT NULL
);


--
-- Name: dropped_epochs; Type: VIEW; Schema: public; Owner: -
--

CREATE VIEW public.dropped_epochs AS
 SELECT g.id AS group_id,
    e.epoch,
    e.dropped_at
   FROM (public.epochs e
     JOIN public.groups g ON ((g.number = e.group_no)))
  WHERE (e.dropped_at IS NOT NULL);


--
-- Name: enrolments; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.enrolments (
    first_epoch bigint NOT NULL,
    last_epoch bigint NOT NULL,
    signed_at bigint NOT NULL,
    signed_first bigint NOT NULL,
    signed_last bigint NOT NULL,
    group_no integer NOT NULL,
    generation integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    chain_digest bytea NOT NULL,
    signature bytea NOT NULL
)
PARTITION BY RANGE (last_epoch, group_no);


--
-- Name: enrolments_1_1; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.enrolments_1_1 (
    first_epoch bigint NOT NULL,
    last_epoch bigint NOT NULL,
    signed_at bigint NOT NULL,
    signed_first bigint NOT NULL,
    signed_last bigint NOT NULL,
    group_no integer NOT NULL,
    generation integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    chain_digest bytea NOT NULL,
    signature bytea NOT NULL
);


--
-- Name: enrolments_1_2; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.enrolments_1_2 (
    first_epoch bigint NOT NULL,
    last_epoch bigint NOT NULL,
    signed_at bigint NOT NULL,
    signed_first bigint NOT NULL,
    signed_last bigint NOT NULL,
    group_no integer NOT NULL,
    generation integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    chain_digest bytea NOT NULL,
    signature bytea NOT NULL
);


--
-- Name: enrolments_1_3; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.enrolments_1_3 (
    first_epoch bigint NOT NULL,
    last_epoch bigint NOT NULL,
    signed_at bigint NOT NULL,
    signed_first bigint NOT NULL,
    signed_last bigint NOT NULL,
    group_no integer NOT NULL,
    generation integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    chain_digest bytea NOT NULL,
    signature bytea NOT NULL
);


--
-- Name: enrolments_1_4; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.enrolments_1_4 (
    first_epoch bigint NOT NULL,
    last_epoch bigint NOT NULL,
    signed_at bigint NOT NULL,
    signed_first bigint NOT NULL,
    signed_last bigint NOT NULL,
    group_no integer NOT NULL,
    generation integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    chain_digest bytea NOT NULL,
    signature bytea NOT NULL
);


--
-- Name: enrolments_1_5; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.enrolments_1_5 (
    first_epoch bigint NOT NULL,
    last_epoch bigint NOT NULL,
    signed_at bigint NOT NULL,
    signed_first bigint NOT NULL,
    signed_last bigint NOT NULL,
    group_no integer NOT NULL,
    generation integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    chain_digest bytea NOT NULL,
    signature bytea NOT NULL
);


--
-- Name: enrolments_1_6; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.enrolments_1_6 (
    first_epoch bigint NOT NULL,
    last_epoch bigint NOT NULL,
    signed_at bigint NOT NULL,
    signed_first bigint NOT NULL,
    signed_last bigint NOT NULL,
    group_no integer NOT NULL,
    generation integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    chain_digest bytea NOT NULL,
    signature bytea NOT NULL
);


--
-- Name: enrolments_1_7; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.enrolments_1_7 (
    first_epoch bigint NOT NULL,
    last_epoch bigint NOT NULL,
    signed_at bigint NOT NULL,
    signed_first bigint NOT NULL,
    signed_last bigint NOT NULL,
    group_no integer NOT NULL,
    generation integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    chain_digest bytea NOT NULL,
    signature bytea NOT NULL
);


--
-- Name: enrolments_1_8; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.enrolments_1_8 (
    first_epoch bigint NOT NULL,
    last_epoch bigint NOT NULL,
    signed_at bigint NOT NULL,
    signed_first bigint NOT NULL,
    signed_last bigint NOT NULL,
    group_no integer NOT NULL,
    generation integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    chain_digest bytea NOT NULL,
    signature bytea NOT NULL
);


--
-- Name: groups_number_seq; Type: SEQUENCE; Schema: public; Owner: -
--

ALTER TABLE public.groups ALTER COLUMN number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.groups_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: heartbeat; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.heartbeat (
    id integer NOT NULL,
    beat_at bigint NOT NULL,
    CONSTRAINT heartbeat_id_check CHECK ((id = 1))
);


--
-- Name: history; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.history (
    version bigint NOT NULL,
    acted_at bigint NOT NULL,
    effective_at bigint NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    action text NOT NULL,
    actor text NOT NULL,
    reason text NOT NULL,
    manufacturer text NOT NULL,
    request_id text NOT NULL,
    evidence bytea,
    entry_no bigint NOT NULL,
    applied_by text DEFAULT ''::text NOT NULL
);


--
-- Name: history_entry_no; Type: SEQUENCE; Schema: public; Owner: -
--

CREATE SEQUENCE public.history_entry_no
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


--
-- Name: history_entry_no; Type: SEQUENCE OWNED BY; Schema: public; Owner: -
--

ALTER SEQUENCE public.history_entry_no OWNED BY public.history.entry_no;


--
-- Name: hold_lifts; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.hold_lifts (
    hold bigint NOT NULL,
    acted_at bigint NOT NULL,
    actor text NOT NULL,
    reason text NOT NULL
);


--
-- Name: holds; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.holds (
    id bigint NOT NULL,
    group_no integer NOT NULL,
    epoch bigint NOT NULL,
    reference text NOT NULL,
    acted_at bigint NOT NULL,
    actor text NOT NULL,
    reason text NOT NULL
);


--
-- Name: holds_id_seq; Type: SEQUENCE; Schema: public; Owner: -
--

ALTER TABLE public.holds ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.holds_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: issuer_schema_additions; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.issuer_schema_additions (
    id integer NOT NULL,
    version_id bigint NOT NULL,
    is_applied boolean NOT NULL,
    tstamp timestamp without time zone DEFAULT now() NOT NULL
);


--
-- Name: issuer_schema_additions_id_seq; Type: SEQUENCE; Schema: public; Owner: -
--

ALTER TABLE public.issuer_schema_additions ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME public.issuer_schema_additions_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: issuer_schema_version; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.issuer_schema_version (
    id integer NOT NULL,
    version_id bigint NOT NULL,
    is_applied boolean NOT NULL,
    tstamp timestamp without time zone DEFAULT now() NOT NULL
);


--
-- Name: issuer_schema_version_id_seq; Type: SEQUENCE; Schema: public; Owner: -
--

ALTER TABLE public.issuer_schema_version ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME public.issuer_schema_version_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: member_keys; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.member_keys (
    first_epoch bigint NOT NULL,
    last_epoch bigint NOT NULL,
    joined_at bigint NOT NULL,
    group_no integer NOT NULL,
    generation integer NOT NULL,
    unit integer NOT NULL,
    vehicle text NOT NULL COLLATE pg_catalog."C",
    public_key bytea NOT NULL,
    join_request bytea NOT NULL,
    device_key bytea NOT NULL,
    manufacturer text NOT NULL,
    root_name text DEFAULT ''::text NOT NULL
)
WITH (fillfactor='90');


--
-- Name: registrations; Type: VIEW; Schema: public; Owner: -
--

CREATE VIEW public.registrations AS
 SELECT c.group_no,
    c.epoch,
    c.locator,
    c.vehicle,
    c.exponent,
    k.join_request,
    d.chain AS device_chain,
    e.signed_at AS device_time,
    e.signed_first AS device_first_epoch,
    e.signed_last AS device_last_epoch,
    e.signature AS device_signature,
    e.last_epoch AS enrolment_last
   FROM (((public.credentials c
     JOIN public.enrolments e ON (((e.last_epoch = c.enrolment_last) AND (e.group_no = c.group_no) AND (e.vehicle = c.vehicle) AND (e.first_epoch = c.enrolment_first))))
     JOIN public.member_keys k ON (((k.vehicle = e.vehicle) AND (k.group_no = e.group_no) AND (k.generation = e.generation))))
     JOIN public.device_chains d ON (((d.digest = e.chain_digest) AND (d.group_no = e.group_no))));


--
-- Name: vehicles; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.vehicles (
    version bigint NOT NULL,
    approved_at bigint NOT NULL,
    covered_until bigint DEFAULT 0 NOT NULL,
    generation integer DEFAULT 0 NOT NULL,
    unit integer DEFAULT 0 NOT NULL,
    state text NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    manufacturer text NOT NULL,
    CONSTRAINT vehicles_state_check CHECK ((state = ANY (ARRAY['approved'::text, 'enrolled'::text, 'revoked'::text])))
)
WITH (fillfactor='90');


--
-- Name: credentials_1_1; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials ATTACH PARTITION public.credentials_1_1 FOR VALUES FROM ('1', 1) TO ('1', 2);


--
-- Name: credentials_1_2; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials ATTACH PARTITION public.credentials_1_2 FOR VALUES FROM ('2', 1) TO ('2', 2);


--
-- Name: credentials_1_3; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials ATTACH PARTITION public.credentials_1_3 FOR VALUES FROM ('3', 1) TO ('3', 2);


--
-- Name: credentials_1_4; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials ATTACH PARTITION public.credentials_1_4 FOR VALUES FROM ('4', 1) TO ('4', 2);


--
-- Name: credentials_1_5; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials ATTACH PARTITION public.credentials_1_5 FOR VALUES FROM ('5', 1) TO ('5', 2);


--
-- Name: credentials_1_6; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials ATTACH PARTITION public.credentials_1_6 FOR VALUES FROM ('6', 1) TO ('6', 2);


--
-- Name: credentials_1_7; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials ATTACH PARTITION public.credentials_1_7 FOR VALUES FROM ('7', 1) TO ('7', 2);


--
-- Name: credentials_1_8; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials ATTACH PARTITION public.credentials_1_8 FOR VALUES FROM ('8', 1) TO ('8', 2);


--
-- Name: enrolments_1_1; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments ATTACH PARTITION public.enrolments_1_1 FOR VALUES FROM ('1', 1) TO ('1', 2);


--
-- Name: enrolments_1_2; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments ATTACH PARTITION public.enrolments_1_2 FOR VALUES FROM ('2', 1) TO ('2', 2);


--
-- Name: enrolments_1_3; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments ATTACH PARTITION public.enrolments_1_3 FOR VALUES FROM ('3', 1) TO ('3', 2);


--
-- Name: enrolments_1_4; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments ATTACH PARTITION public.enrolments_1_4 FOR VALUES FROM ('4', 1) TO ('4', 2);


--
-- Name: enrolments_1_5; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments ATTACH PARTITION public.enrolments_1_5 FOR VALUES FROM ('5', 1) TO ('5', 2);


--
-- Name: enrolments_1_6; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments ATTACH PARTITION public.enrolments_1_6 FOR VALUES FROM ('6', 1) TO ('6', 2);


--
-- Name: enrolments_1_7; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments ATTACH PARTITION public.enrolments_1_7 FOR VALUES FROM ('7', 1) TO ('7', 2);


--
-- Name: enrolments_1_8; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments ATTACH PARTITION public.enrolments_1_8 FOR VALUES FROM ('8', 1) TO ('8', 2);


--
-- Name: history entry_no; Type: DEFAULT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.history ALTER COLUMN entry_no SET DEFAULT nextval('public.history_entry_no'::regclass);


--
-- Data for Name: credentials_1_1; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.credentials_1_1 (epoch, enrolment_first, enrolment_last, group_no, vehicle, locator, exponent) FROM stdin;
1	0	3	1	CAR-1	\\x8969cdce1e1b3445eb4a89312fdcdc598f2d18e463123a72dcc65ffdc429445b02e31454e00e06cb21a074ad990bd021	\\x2797189186bbc1b17a0043f644824cbda5267aae65836924043f6b4bdc02cd36
1	0	3	1	CAR-2	\\x86c73b01000eb592f4dc99bfd2b45c998cd941026243e90c929908c3c333ad872b4cb8bd339b5a7ba061ebb9d322f65e	\\x38c4fc07106738ad7ef0b1601571b36c7417b431992f71683338b5b9049a4d96
\.


--
-- Data for Name: credentials_1_2; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.credentials_1_2 (epoch, enrolment_first, enrolment_last, group_no, vehicle, locator, exponent) FROM stdin;
2	0	3	1	CAR-1	\\xa90bf0a8c90fb5648b30ef8e97be2e630c2227b55053a02961ee410ec4c11e1cae51fe8624b064a386d46579b890a2d5	\\x3fa090d2e56d2d3d98a0d737b6d859eb615cb53b9c8d8849a51b4c7f119aab41
2	0	3	1	CAR-2	\\x835ffdd4ea994cf061f0fdeedfdc250be802c4abdeaf1adac2f82ee0b8d006ff5cd5490cd4f532d8f0147315ed11e10f	\\x05c35264725c3a03678e8d5952ca17592953c847d86e4368f850e0dcd877b8f7
\.


--
-- Data for Name: credentials_1_3; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.credentials_1_3 (epoch, enrolment_first, enrolment_last, group_no, vehicle, locator, exponent) FROM stdin;
3	0	3	1	CAR-1	\\x897a9f9ef1d407d6f6812431156b85455ab99ff3cf7a35d1aacfe24e7185cd6f028aefa19eb588ee947f8fe3ce058611	\\x3fd40f1b096eb97e6559cb2b117a79a29ba19821d84d39e687a7de53ad6ba10f
3	0	3	1	CAR-2	\\xb21f7261e8d20df5ec967b5d13a42e7fb05769269753e3fc44ed934835b0b9bdaa21e1696657e99c76c3c9a3d3e7f796	\\x19a38651c803b6c23ec95cd89d06a495e01dbb7f8e9678df48a1d0888b857d43
3	3	6	1	JOINED	\\x859df7c4e870b58099ab805b925003cbb8f2fbee8b74895e47fc3aec75355507af275503411cb967e7e7cf0ddb407df2	\\x4417261b2df571202cfb13b3f6e926a519b5d4cad3acf882ebb9b0243d933d1c
\.


--
-- Data for Name: credentials_1_4; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.credentials_1_4 (epoch, enrolment_first, enrolment_last, group_no, vehicle, locator, exponent) FROM stdin;
4	2	5	1	CAR-1	\\x8f4795f872964f22b15ea4f6f1fe409aeedbd26170fa3a0cc7a3e7351b68161f6f3cd735b217585c3ef02a0042f78ef1	\\x6ee817776104f552225a261080bbfe374f7f807d26bdeda79151529f88f2bf17
4	3	6	1	JOINED	\\x921afa682f1a906b80b03fbe05e982f1a3ca78e9696fe691e171383fb074a557447720eb67ebe9d66ac48a7825405de6	\\x659ff4fb38cb33d7d87775e610478728ff49c2c7279e998186ae6515813d38fb
\.


--
-- Data for Name: credentials_1_5; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.credentials_1_5 (epoch, enrolment_first, enrolment_last, group_no, vehicle, locator, exponent) FROM stdin;
5	2	5	1	CAR-1	\\xb2211b4aee81703f6990a759f123942d14b1d3f9812673ef33529abee5397616ac0f424c6a6b89e334a446a36791aa54	\\x67cdca62fbaef1dd4dabee10978fea40572f197ce461c479d7cc9df0a497ab7f
5	3	6	1	JOINED	\\x8ae9152d5b18424bc988536f4fecbf33fbf30e3093af1369c96af92ae01a9e6aeec6272449218e7c4aa678503df05afd	\\x338f981881855e5289681456a0435946f56a433e8275fec53a2a6933077b7e12
\.


--
-- Data for Name: credentials_1_6; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.credentials_1_6 (epoch, enrolment_first, enrolment_last, group_no, vehicle, locator, exponent) FROM stdin;
6	3	6	1	CAR-1	\\x9257ed4c96bb0fbffb08caa7b5da83d5b96750050ce178c998ad2205e60c4a95d22daeba4094a2a195f5004f0b7d1c2d	\\x11a92126af928248913568fd9bea47c17e1eef06eecf6041975c0ef4757eb2f3
6	3	6	1	JOINED	\\x8409e91b21704a78bf4a8d816da18f991975c81e4fba43f9d3478124a7a0d7ac6f941f728245e10e76e76fae90d81753	\\x26637ccc5437458a77f6fe2d7c83389ed7425f763e0e30e899e56011512597e6
\.


--
-- Data for Name: credentials_1_7; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.credentials_1_7 (epoch, enrolment_first, enrolment_last, group_no, vehicle, locator, exponent) FROM stdin;
\.


--
-- Data for Name: credentials_1_8; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.credentials_1_8 (epoch, enrolment_first, enrolment_last, group_no, vehicle, locator, exponent) FROM stdin;
\.


--
-- Data for Name: device_chains; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.device_chains (first_epoch, last_epoch, group_no, digest, chain) FROM stdin;
0	3	1	\\x9e3fe9e90da7da92dab03cc7df3ba98523458799d3d93f46dc2aeed104573e6c	\\x308201b83082015ea00302010202142b251e168c7236b800ea6ca3b478d6ab9ecb62b5300a06082a8648ce3d04030230223120301e0603550403131741454520646576656c6f706d656e742064657669636573301e170d3331303232383030303030305a170d3333303330313030303030305a3010310e300c060355040313054341522d323059301306072a8648ce3d020106082a8648ce3d03010703420004c641b5bb30e566e0403f56bb3c7f3ab23411ceb2c63ad46b6b76fa816fed833b749926371c3aa885cd227e00cc7ec9ad6fc55387c528a9d901ff1d61013d7d0ba38183308180300e0603551d0f0101ff04040302078030130603551d25040c300a06082b06010505070302300c0603551d130101ff04023000301f0603551d23041830168014039766e091ca6a4d325134eb243ba0fd476b3836302a0603551d1104233021861f7370696666653a2f2f6165652e746573742f76656869636c652f4341522d32300a06082a8648ce3d04030203480030450221008dff7ff80c8f6df151081430435822a7e7a970fdb3010fa87b38b436e3c0d64302202ad0f6fe7e72d69185b965c852337810dbdba385e9a3bd9988cfb503f30295d6
0	6	1	\\xc74603fc39ce432c7dfbb954ee7ab993dc423a6b935b7d19a5ca7a922d0d7da3	\\x308201b83082015ea00302010202146e22d3394cb61441e7f98ace27789637e7fc87d5300a06082a8648ce3d04030230223120301e0603550403131741454520646576656c6f706d656e742064657669636573301e170d3331303232383030303030305a170d3333303330313030303030305a3010310e300c060355040313054341522d313059301306072a8648ce3d020106082a8648ce3d03010703420004679605fe83f0c7b4cf18e1f3e01a32821db736a79de78ee04cec476a3003795ca92499690ca70860b039ff27c3a00fa351b02ede83c1b7cc8fe5fab7c9d09c2ca38183308180300e0603551d0f0101ff04040302078030130603551d25040c300a06082b06010505070302300c0603551d130101ff04023000301f0603551d23041830168014dc5d834490401d6aada970114e7fb65cb0762b87302a0603551d1104233021861f7370696666653a2f2f6165652e746573742f76656869636c652f4341522d31300a06082a8648ce3d040302034800304502200ca76446e6d2620351e04c97e9972aa71e3afb6fb0f43da0ada2dee9e4b4338e02210083ddc737281394b01abbed7fdc8ee54ae7f44c12c57ead1756ae5eb090765347
3	6	1	\\x62d576d63368b85bc631f1a7ef184bd6de336d919790e64f5e8386a4b018b6c5	\\x308201ba30820160a00302010202141349eb98ef2b8200139a84ab97754f3f4e334b80300a06082a8648ce3d04030230223120301e0603550403131741454520646576656c6f706d656e742064657669636573301e170d3331303232383030303030305a170d3333303330313030303030305a3011310f300d060355040313064a4f494e45443059301306072a8648ce3d020106082a8648ce3d03010703420004339a582eecddf7ceb084ab60d1cfce69ebdede1c278f22e42a714b65c5201fec99426f7fb9872f63e70d26a9c3bb7fc4044f34b15f8234783fef881d4bdb2926a38184308181300e0603551d0f0101ff04040302078030130603551d25040c300a06082b06010505070302300c0603551d130101ff04023000301f0603551d230418301680145ac3ed5992d2cceb595c7c9513bf1b74c8a4654a302b0603551d110424302286207370696666653a2f2f6165652e746573742f76656869636c652f4a4f494e4544300a06082a8648ce3d04030203480030450220368a7621f3cf412a5b8f6e50d914330180cd595381b031d7e92f127ad49b5e73022100b1623208029dd9b3f92e88376213ea3dfea9738f49fba0dccc0dbbf0e6e6be57
\.


--
-- Data for Name: enrolments_1_1; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.enrolments_1_1 (first_epoch, last_epoch, signed_at, signed_first, signed_last, group_no, generation, vehicle, chain_digest, signature) FROM stdin;
\.


--
-- Data for Name: enrolments_1_2; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.enrolments_1_2 (first_epoch, last_epoch, signed_at, signed_first, signed_last, group_no, generation, vehicle, chain_digest, signature) FROM stdin;
\.


--
-- Data for Name: enrolments_1_3; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.enrolments_1_3 (first_epoch, last_epoch, signed_at, signed_first, signed_last, group_no, generation, vehicle, chain_digest, signature) FROM stdin;
0	3	1930093200	0	1000	1	0	CAR-1	\\xc74603fc39ce432c7dfbb954ee7ab993dc423a6b935b7d19a5ca7a922d0d7da3	\\x3045022100ba1173e7c51c3f1721bb0561850594302d84fd3f5c3ce00e014ae39de5ed672702203c19b218be7bafb70e4b53814a594deb60e2fdf7241912c0861065c1db257ffb
0	3	1930093200	0	1000	1	0	CAR-2	\\x9e3fe9e90da7da92dab03cc7df3ba98523458799d3d93f46dc2aeed104573e6c	\\x304602210086f552bede58596cb38e7e0646d021956badea7174a93b89222463e6a333bcdd02210085cc45f7b31f852338a34c8dad2cbd5cc05bb380d17bfa863bbfae610e9ec11d
\.


--
-- Data for Name: enrolments_1_4; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.enrolments_1_4 (first_epoch, last_epoch, signed_at, signed_first, signed_last, group_no, generation, vehicle, chain_digest, signature) FROM stdin;
\.


--
-- Data for Name: enrolments_1_5; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.enrolments_1_5 (first_epoch, last_epoch, signed_at, signed_first, signed_last, group_no, generation, vehicle, chain_digest, signature) FROM stdin;
2	5	1930611600	0	1000	1	0	CAR-1	\\xc74603fc39ce432c7dfbb954ee7ab993dc423a6b935b7d19a5ca7a922d0d7da3	\\x3045022100917f2bd5edd846cb614773ae3f30452cf0e0cdc915087f5eaa84592ef1d9b5b402203537509e9a956b446bc9abb1019b9e57922d33412d81f8cb35ae6a9b8657b79d
\.


--
-- Data for Name: enrolments_1_6; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.enrolments_1_6 (first_epoch, last_epoch, signed_at, signed_first, signed_last, group_no, generation, vehicle, chain_digest, signature) FROM stdin;
3	6	1930870800	0	1000	1	0	CAR-1	\\xc74603fc39ce432c7dfbb954ee7ab993dc423a6b935b7d19a5ca7a922d0d7da3	\\x3045022100855ab51639dc1a435b958b06ba46d4e0904d34120a8c647826ff29d3e0f15c2a0220512b36b14ce441c170849aae1fd3106918a9e49f1080369662aeda5a35f8e4be
3	6	1930870800	0	1000	1	0	JOINED	\\x62d576d63368b85bc631f1a7ef184bd6de336d919790e64f5e8386a4b018b6c5	\\x304502207274e393724b070aa1c38140366ed425854340e0d0f7b0fd0962d945eee3987f022100fb5efdadf8fae8d17b71686e962ffeb64e00be160b19c901b57708403d0a0a37
\.


--
-- Data for Name: enrolments_1_7; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.enrolments_1_7 (first_epoch, last_epoch, signed_at, signed_first, signed_last, group_no, generation, vehicle, chain_digest, signature) FROM stdin;
\.


--
-- Data for Name: enrolments_1_8; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.enrolments_1_8 (first_epoch, last_epoch, signed_at, signed_first, signed_last, group_no, generation, vehicle, chain_digest, signature) FROM stdin;
\.


--
-- Data for Name: epochs; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.epochs (group_no, epoch, dropped_at) FROM stdin;
1	1	\N
1	2	\N
1	3	\N
1	4	\N
1	5	\N
1	0	1930611600
1	6	\N
1	7	\N
1	8	\N
\.


--
-- Data for Name: groups; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.groups (number, id, encoding) FROM stdin;
1	\\xd90d2a9a1a0cf328a9fa0ae78302d43d6298ecacb5577f1e116f6a62b8fc7b85	\\x0100000000730ad4800003f48000000258aac6d03efe40749561de56868a8f6c8ad31d7db0cf5d175c0e4e78611872db2e8dcb8f6f560d6fda960d6c7f2ea08ccab505cb798e1b73c45ef243c8334593b4c5b36f0e145347ad6cdece7c2073e055883e62902907117b2dced6278084920600f440563463dcb75f8beb5ba7f1257eaeb16b162cd506a3cce3a2d3023da900a107f004d5c93d3d199155d8af3a3f8b
\.


--
-- Data for Name: heartbeat; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.heartbeat (id, beat_at) FROM stdin;
1	1930870800
\.


--
-- Data for Name: history; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.history (version, acted_at, effective_at, vehicle, action, actor, reason, manufacturer, request_id, evidence, entry_no, applied_by) FROM stdin;
0	1930093200	1930093200	CAR-1	approve	aee.test/desk-1			WRKH6VC7NHTP5TI54372P7LQXT	\N	0	
0	1930093200	1930093200	CAR-2	approve	aee.test/desk-1			EOYJZAO5DUQTYOJWCMLPR7GFVO	\N	0	
2	1930093200	1931126400	CAR-2	replace-key	aee.test/desk-1	test		TTOSTBKXJZW5GJTQ3MBVCVF7JY	\N	0	
3	1930093200	1931126400	CAR-2	replace-unit	aee.test/desk-1	test		BOC3DJOE5PSW5RQXDE7E5GUV7Z	\N	0	
4	1930093200	1931126400	CAR-2	revoke	aee.test/desk-1	test		VPRLXNNULHBRYMK5BJUV2CCIGG	\N	0	
5	1930093200	1930093200	CAR-2	reinstate	aee.test/desk-1	test		G2H5USMAJHUQWMYIL4WL6JCJOX	\N	0	
6	1930093200	1931126400	CAR-2	revoke	aee.test/desk-1	test		6EMGZ7UX4DLTBN2F4IZAHCN2MI	\N	0	
2	1930611600	1930611600	CAR-1	relay	aee.test/desk-1			60041c60efe4e5ed139604a9873b916b	\N	0	
0	1930870800	1930870800	BARRED	bar	aee.test/desk-1	"test" \\ ü		LS5UKX3NPWIAZAXFIMEV35QWH2	\N	1	
0	1930870800	1930870800	JOINED	approve	aee.test/desk-1			AXSDLNI7QH4XTEQJ4A5ITCR6GI	\N	2	
0	1930870800	1930870800	UNSOLD	approve	aee.test/desk-1			OOIJ4U2BQD3ABPZ7RET6YPIYNH	\N	3	
1	1930870800	1930870800	UNSOLD	set-manufacturer	aee.test/desk-1	refitted	AEE development devices	6IZPUBYK7WJFKOMCJGGX3SDVTU	\N	4	
2	1930870800	1930870800	UNSOLD	withdraw	aee.test/desk-1	"test" \\ ü	AEE development devices	XS6IPASKFGGQSQXZB4BD6IUNC2	\N	5	
0	1930870800	1930870800	RESCUED	bar	aee.test/desk-1	"test" \\ ü		LS5UKX3NPWIAZAXFIMEV35QWH2	\N	6	aee.test/rescuer
\.


--
-- Data for Name: hold_lifts; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.hold_lifts (hold, acted_at, actor, reason) FROM stdin;
1	1930611600	aee.test/desk-1	closed
\.


--
-- Data for Name: holds; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.holds (id, group_no, epoch, reference, acted_at, actor, reason) FROM stdin;
1	1	1	A	1930611600	aee.test/desk-1	order
2	1	2	B	1930611600	aee.test/desk-1	order
\.


--
-- Data for Name: issuer_schema_additions; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.issuer_schema_additions (id, version_id, is_applied, tstamp) FROM stdin;
1	0	t	2026-12-24 15:48:25.87317
2	2	t	2026-12-24 15:48:25.922351
\.


--
-- Data for Name: issuer_schema_version; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.issuer_schema_version (id, version_id, is_applied, tstamp) FROM stdin;
1	0	t	2026-12-21 06:00:03.134434
2	1	t	2026-12-21 06:00:03.145629
\.


--
-- Data for Name: member_keys; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.member_keys (first_epoch, last_epoch, joined_at, group_no, generation, unit, vehicle, public_key, join_request, device_key, manufacturer, root_name) FROM stdin;
0	3	1930093200	1	0	0	CAR-2	\\xada7b007ea48185d7f41d5f8b71c464e3274831ad3fbfefa4c1498939b8e7c45de443f7b41ba870115a19082675a1f84	\\xada7b007ea48185d7f41d5f8b71c464e3274831ad3fbfefa4c1498939b8e7c45de443f7b41ba870115a19082675a1f84a6b4308098a01d84dead0e315eb5fbea2e54d440db625643f84aa530dcb303c87c876751caffbc4f433a8bb695f95227	\\xfe125a8910b45aa53c7320b64c1baf897479289e199b5c6b30227bf8cae4319d	AEE development devices	
0	6	1930093200	1	0	0	CAR-1	\\x88850783a2d79a6a39325c0be3c6c964d123bf8ee8d2d1de2be9d49be6d9fdfcbcaef2e3cb99b30c4546b70467abc1f4	\\x88850783a2d79a6a39325c0be3c6c964d123bf8ee8d2d1de2be9d49be6d9fdfcbcaef2e3cb99b30c4546b70467abc1f45fa0632f218d8ec4181f26460b9775d56a99d0e3675e1270471f546238dd18c9fb57a61f490293d778a30bc121c81b47	\\x5a5dbd261d649483690580967314e59024d059732f902b2da34a052664f28457	AEE development devices	
3	6	1930870800	1	0	0	JOINED	\\x93731d736c3641bdd9e42a19035f0d24d46fafe91813f7c0ada7916ac4e85c1ff613cc883b161ccd742e6be8873e7e54	\\x93731d736c3641bdd9e42a19035f0d24d46fafe91813f7c0ada7916ac4e85c1ff613cc883b161ccd742e6be8873e7e54d9c84335ec85ce46b7cdcaf1e322b73f27215fe12958842e72303306505ca9d51a3ec409b399cb971f518b84842c4c0f	\\x3ba1c601c8a431818490272f73b79e18668510f76b5f5cf65bf5b55390489f72	AEE development devices	AEE development devices
\.


--
-- Data for Name: vehicles; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.vehicles (version, approved_at, covered_until, generation, unit, state, id, manufacturer) FROM stdin;
6	1930093200	1931126400	2	1	revoked	CAR-2	
3	1930093200	1931904000	0	0	enrolled	CAR-1	
0	0	0	0	0	revoked	BARRED	
1	1930870800	1931904000	0	0	enrolled	JOINED	
2	1930870800	0	0	0	revoked	UNSOLD	AEE development devices
0	0	0	0	0	revoked	RESCUED	
\.


--
-- Name: groups_number_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.groups_number_seq', 1, true);


--
-- Name: history_entry_no; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.history_entry_no', 6, true);


--
-- Name: holds_id_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.holds_id_seq', 2, true);


--
-- Name: issuer_schema_additions_id_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.issuer_schema_additions_id_seq', 2, true);


--
-- Name: issuer_schema_version_id_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.issuer_schema_version_id_seq', 2, true);


--
-- Name: credentials_1_1 credentials_1_1_locator_excl; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_1
    ADD CONSTRAINT credentials_1_1_locator_excl EXCLUDE USING hash (locator WITH =);


--
-- Name: credentials_1_1 credentials_1_1_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_1
    ADD CONSTRAINT credentials_1_1_pkey PRIMARY KEY (vehicle, exponent);


--
-- Name: credentials_1_2 credentials_1_2_locator_excl; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_2
    ADD CONSTRAINT credentials_1_2_locator_excl EXCLUDE USING hash (locator WITH =);


--
-- Name: credentials_1_2 credentials_1_2_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_2
    ADD CONSTRAINT credentials_1_2_pkey PRIMARY KEY (vehicle, exponent);


--
-- Name: credentials_1_3 credentials_1_3_locator_excl; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_3
    ADD CONSTRAINT credentials_1_3_locator_excl EXCLUDE USING hash (locator WITH =);


--
-- Name: credentials_1_3 credentials_1_3_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_3
    ADD CONSTRAINT credentials_1_3_pkey PRIMARY KEY (vehicle, exponent);


--
-- Name: credentials_1_4 credentials_1_4_locator_excl; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_4
    ADD CONSTRAINT credentials_1_4_locator_excl EXCLUDE USING hash (locator WITH =);


--
-- Name: credentials_1_4 credentials_1_4_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_4
    ADD CONSTRAINT credentials_1_4_pkey PRIMARY KEY (vehicle, exponent);


--
-- Name: credentials_1_5 credentials_1_5_locator_excl; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_5
    ADD CONSTRAINT credentials_1_5_locator_excl EXCLUDE USING hash (locator WITH =);


--
-- Name: credentials_1_5 credentials_1_5_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_5
    ADD CONSTRAINT credentials_1_5_pkey PRIMARY KEY (vehicle, exponent);


--
-- Name: credentials_1_6 credentials_1_6_locator_excl; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_6
    ADD CONSTRAINT credentials_1_6_locator_excl EXCLUDE USING hash (locator WITH =);


--
-- Name: credentials_1_6 credentials_1_6_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_6
    ADD CONSTRAINT credentials_1_6_pkey PRIMARY KEY (vehicle, exponent);


--
-- Name: credentials_1_7 credentials_1_7_locator_excl; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_7
    ADD CONSTRAINT credentials_1_7_locator_excl EXCLUDE USING hash (locator WITH =);


--
-- Name: credentials_1_7 credentials_1_7_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_7
    ADD CONSTRAINT credentials_1_7_pkey PRIMARY KEY (vehicle, exponent);


--
-- Name: credentials_1_8 credentials_1_8_locator_excl; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_8
    ADD CONSTRAINT credentials_1_8_locator_excl EXCLUDE USING hash (locator WITH =);


--
-- Name: credentials_1_8 credentials_1_8_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.credentials_1_8
    ADD CONSTRAINT credentials_1_8_pkey PRIMARY KEY (vehicle, exponent);


--
-- Name: device_chains device_chains_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.device_chains
    ADD CONSTRAINT device_chains_pkey PRIMARY KEY (digest, group_no);


--
-- Name: enrolments_1_1 enrolments_1_1_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments_1_1
    ADD CONSTRAINT enrolments_1_1_pkey PRIMARY KEY (vehicle, first_epoch);


--
-- Name: enrolments_1_2 enrolments_1_2_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments_1_2
    ADD CONSTRAINT enrolments_1_2_pkey PRIMARY KEY (vehicle, first_epoch);


--
-- Name: enrolments_1_3 enrolments_1_3_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments_1_3
    ADD CONSTRAINT enrolments_1_3_pkey PRIMARY KEY (vehicle, first_epoch);


--
-- Name: enrolments_1_4 enrolments_1_4_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments_1_4
    ADD CONSTRAINT enrolments_1_4_pkey PRIMARY KEY (vehicle, first_epoch);


--
-- Name: enrolments_1_5 enrolments_1_5_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments_1_5
    ADD CONSTRAINT enrolments_1_5_pkey PRIMARY KEY (vehicle, first_epoch);


--
-- Name: enrolments_1_6 enrolments_1_6_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments_1_6
    ADD CONSTRAINT enrolments_1_6_pkey PRIMARY KEY (vehicle, first_epoch);


--
-- Name: enrolments_1_7 enrolments_1_7_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments_1_7
    ADD CONSTRAINT enrolments_1_7_pkey PRIMARY KEY (vehicle, first_epoch);


--
-- Name: enrolments_1_8 enrolments_1_8_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.enrolments_1_8
    ADD CONSTRAINT enrolments_1_8_pkey PRIMARY KEY (vehicle, first_epoch);


--
-- Name: epochs epochs_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.epochs
    ADD CONSTRAINT epochs_pkey PRIMARY KEY (group_no, epoch);


--
-- Name: groups groups_id_key; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.groups
    ADD CONSTRAINT groups_id_key UNIQUE (id);


--
-- Name: groups groups_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.groups
    ADD CONSTRAINT groups_pkey PRIMARY KEY (number);


--
-- Name: heartbeat heartbeat_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.heartbeat
    ADD CONSTRAINT heartbeat_pkey PRIMARY KEY (id);


--
-- Name: history history_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.history
    ADD CONSTRAINT history_pkey PRIMARY KEY (vehicle, version);


--
-- Name: hold_lifts hold_lifts_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.hold_lifts
    ADD CONSTRAINT hold_lifts_pkey PRIMARY KEY (hold);


--
-- Name: holds holds_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.holds
    ADD CONSTRAINT holds_pkey PRIMARY KEY (id);


--
-- Name: issuer_schema_additions issuer_schema_additions_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.issuer_schema_additions
    ADD CONSTRAINT issuer_schema_additions_pkey PRIMARY KEY (id);


--
-- Name: issuer_schema_version issuer_schema_version_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.issuer_schema_version
    ADD CONSTRAINT issuer_schema_version_pkey PRIMARY KEY (id);


--
-- Name: member_keys member_keys_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.member_keys
    ADD CONSTRAINT member_keys_pkey PRIMARY KEY (vehicle, group_no, generation);


--
-- Name: member_keys member_keys_public_key_excl; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.member_keys
    ADD CONSTRAINT member_keys_public_key_excl EXCLUDE USING hash (public_key WITH =);


--
-- Name: vehicles vehicles_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.vehicles
    ADD CONSTRAINT vehicles_pkey PRIMARY KEY (id);


--
-- Name: history_by_time; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX history_by_time ON public.history USING btree (acted_at);


--
-- Name: history_in_order; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX history_in_order ON public.history USING btree (entry_no, acted_at, vehicle, version);


--
-- Name: holds_by_epoch; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX holds_by_epoch ON public.holds USING btree (group_no, epoch);


--
-- Name: member_keys_by_manufacturer; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX member_keys_by_manufacturer ON public.member_keys USING btree (lower(manufacturer), vehicle) WHERE (manufacturer <> ''::text);


--
-- Name: revocations_by_time; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX revocations_by_time ON public.history USING btree (acted_at, vehicle) WHERE (action = ANY (ARRAY['revoke'::text, 'withdraw'::text, 'bar'::text]));


--
-- Name: revoked_vehicles; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX revoked_vehicles ON public.vehicles USING btree (id) WHERE (state = 'revoked'::text);


--
-- Name: vehicles_by_approval; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX vehicles_by_approval ON public.vehicles USING btree (approved_at, id);


--
-- Name: vehicles_by_ending; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX vehicles_by_ending ON public.vehicles USING btree (reverse("right"(id, 8)), id);


--
-- Name: vehicles_by_manufacturer; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX vehicles_by_manufacturer ON public.vehicles USING btree (lower(manufacturer), id) WHERE (manufacturer <> ''::text);


--
-- Name: history share_history_lock; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER share_history_lock BEFORE INSERT ON public.history FOR EACH STATEMENT EXECUTE FUNCTION public.share_history_lock();


--
-- Name: epochs epochs_group_no_fkey; Type: FK CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.epochs
    ADD CONSTRAINT epochs_group_no_fkey FOREIGN KEY (group_no) REFERENCES public.groups(number);


--
-- Name: hold_lifts hold_lifts_hold_fkey; Type: FK CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.hold_lifts
    ADD CONSTRAINT hold_lifts_hold_fkey FOREIGN KEY (hold) REFERENCES public.holds(id);


--
-- Name: holds holds_group_no_fkey; Type: FK CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.holds
    ADD CONSTRAINT holds_group_no_fkey FOREIGN KEY (group_no) REFERENCES public.groups(number);


--
-- PostgreSQL database dump complete
--


