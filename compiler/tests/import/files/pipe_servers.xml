<?xml version="1.0" encoding="ISO-8859-1"?>
<!--
One server unless flagged. Older files have no tags for priority, servers or the type of an arc.
reports throughput(einfädeln) = 2
reports throughput(parallel) = 6
reports throughput(formula) = 1.5
reports throughput(named) = 7
-->
<pnml>
  <net id="net">
    <definition id="mu" expression="7.0"/>
    <place id="P"><initialMarking><value>3</value></initialMarking><capacity><value>0</value></capacity></place>
    <transition id="einfädeln"><rate><value>2.0</value></rate><timed><value>true</value></timed></transition>
    <transition id="parallel"><rate><value>2.0</value></rate><timed><value>true</value></timed><infiniteServer><value>true</value></infiniteServer></transition>
    <transition id="formula"><rate><value>#(P) / 2</value></rate><timed><value>true</value></timed></transition>
    <transition id="named"><rate><value>1.0</value></rate><timed><value>true</value></timed><parameter><value>mu</value></parameter></transition>
    <arc id="P to einfädeln" source="P" target="einfädeln"></arc>
    <arc id="einfädeln to P" source="einfädeln" target="P"></arc>
    <arc id="P to parallel" source="P" target="parallel"><inscription><value>1</value></inscription></arc>
    <arc id="parallel to P" source="parallel" target="P"><inscription><value>1</value></inscription></arc>
  </net>
</pnml>
