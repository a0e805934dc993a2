import type { Node } from '../syntax/tree'
import { BASIC_RULES } from './basics'
import { CALL_RULES } from './calls'
import { CONTAINER_RULES } from './containers'
import { MEMBER_RULES } from './members'
import { OPERATOR_RULES } from './operators'
import type { Rule, Rules } from './rule'

type Compound = Exclude<Node, { kind: 'variable' }>

const RULES: Rules<Compound['kind']> = {
  ...BASIC_RULES,
  ...OPERATOR_RULES,
  ...MEMBER_RULES,
  ...CONTAINER_RULES,
  ...CALL_RULES,
}

export const ruleFor = (node: Compound): Rule<Compound> => RULES[node.kind] as Rule<Compound>
